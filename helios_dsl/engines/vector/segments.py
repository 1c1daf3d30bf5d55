"""Work within each trial of an array that holds many.

Every sum here runs through one trial in order. So no trial's figure depends on its neighbours, on the
size of a block, or on which of the engine's routes computed it.
"""

import numpy as np

from helios_dsl.arrays import Flags, Floats, Integers

# A longer segment gets a cumsum of its own; shorter ones advance together, one place at a time.
_LONG = 64
# np.repeat and reduceat pay for each segment, which is dear while they are shorter than this.
SHORT = 16


def owners(starts: Integers) -> Integers:
    """For segments that begin at `starts` (and the end of the last), the segment of each member."""
    members = int(starts[-1])
    if members > SHORT * len(starts):
        return np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    boundaries = np.bincount(starts[1:-1], minlength=members)[:members]
    return np.cumsum(boundaries, out=boundaries)


def counts_before(chosen: Flags, places: Integers) -> Integers:
    """How many flags are set before each place. Counting them 64 at a time saves a pass over them all."""
    words = np.zeros(len(chosen) // 64 + 1, "<u8")
    packed = np.packbits(chosen, bitorder="little")
    words.view(np.uint8)[: len(packed)] = packed
    whole_words = np.cumsum(np.bitwise_count(words), dtype=np.intp)
    word = places >> 6
    later = words[word]
    later >>= (places & 63).view(np.uint64)
    return whole_words[word] - np.bitwise_count(later)


def totals(owner: Integers, amounts: Floats, count: int) -> Floats:
    return np.bincount(owner, amounts, count).astype(np.float64, copy=False)


def sums(amounts: Floats, starts: Integers) -> Floats:
    """The same figures as `totals`, in half the time where segments are long.

    numpy adds a segment pairwise, but subtracts in order. So all but the first amount are negated and subtracted.
    """
    found = np.zeros(len(starts) - 1)
    filled = np.flatnonzero(starts[1:] > starts[:-1])
    signed, heads = np.negative(amounts), starts[filled]
    signed[heads] = amounts[heads] + 0.0
    found[filled] = np.subtract.reduceat(signed, heads)
    return found


def openings(owner: Integers) -> Integers:
    """Where each run of equal owners begins."""
    opens = np.ones(len(owner), bool)
    np.not_equal(owner[1:], owner[:-1], out=opens[1:])
    return np.flatnonzero(opens)


def numbered(keys: Integers) -> tuple[Integers, Integers]:
    """Each member's group and each group's first member, where the keys are numbered as they first appear."""
    members, span = np.arange(len(keys)), int(keys.max(initial=0)) + 1
    if span > 4 * len(keys):
        # There are too many possible keys for a table of them.
        keys, span = _dense(keys), len(keys)
    table = np.empty(span, np.intp)
    table[keys[::-1]] = members[::-1]
    firsts = np.flatnonzero(table[keys] == members)
    table[keys[firsts]] = members[: len(firsts)]
    return table[keys], firsts


def _dense(keys: Integers) -> Integers:
    """Each key's rank. With the member in its low bits, a plain sort does the work of a far slower `argsort`."""
    bits = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + bits > 63:
        return np.unique(keys, return_inverse=True)[1]
    packed = np.sort(keys << bits | np.arange(len(keys)))
    ranks = np.empty(len(keys), np.intp)
    ranks[packed & ((1 << bits) - 1)] = owners(np.append(openings(packed >> bits), len(keys)))
    return ranks


def running_totals(amounts: Floats, heads: Integers) -> Floats:
    """The cumulative sums of segments that begin at `heads`, each from 0."""
    running = amounts.copy()
    lengths = np.diff(heads, append=len(amounts))
    if lengths.max(initial=0) > _LONG:
        long = lengths > _LONG
        for head, length in zip(heads[long].tolist(), lengths[long].tolist(), strict=True):
            np.cumsum(amounts[head : head + length], out=running[head : head + length])
        lengths[long] = 0
    # Longest first, so that the segments still open at each step are a prefix.
    place = heads[np.argsort((_LONG - lengths).astype(np.uint8), kind="stable")]
    still_open = (len(heads) - np.cumsum(np.bincount(lengths)))[1:-1].tolist()
    if still_open:
        place = place[: still_open[0]]
        so_far = amounts[place]
        for count in still_open:
            place, so_far = place[:count], so_far[:count]
            place += 1
            so_far += amounts[place]
            running[place] = so_far
    return running


def largest(amounts: Floats, starts: Integers) -> Floats:
    """Each segment's largest amount, and 0 for an empty one."""
    found = np.zeros(len(starts) - 1)
    filled = np.flatnonzero(starts[1:] > starts[:-1])
    if len(filled):
        # Whole numbers compare faster, and the bits of floats are in their order unless both are below 0.
        bits = np.maximum.reduceat(amounts.view(np.int64), heads := starts[filled])
        found[filled] = bits.view(np.float64) if bits.min() >= 0 else np.maximum.reduceat(amounts, heads)
    return found


def ranks(amounts: Floats, owner: Integers, slack: Floats, *, by_size: bool) -> Floats:
    """Each amount's place among those of its owner above `slack`. Sizes within `slack` are a tie."""
    members = np.flatnonzero(amounts > slack)
    owner = owner[members]
    if by_size:
        # Two plain sorts, the second by radix, take a tenth of the time of np.lexsort.
        by_amount = np.argsort(-amounts[members])
        narrow = owner.astype(np.min_scalar_type(int(owner.max(initial=0))))
        members = members[by_amount[np.argsort(narrow[by_amount], kind="stable")]]
        sizes, margins = amounts[members], slack[members]
        apart: Flags = np.ones(len(members), bool)
        apart[1:] = (owner[1:] != owner[:-1]) | (sizes[:-1] - sizes[1:] > margins[:-1] + margins[1:])
        if not apart.all():
            members = np.sort(np.cumsum(apart) * len(amounts) + members) % len(amounts)
    heads = openings(owner)
    found = np.zeros(len(amounts))
    found[members] = np.arange(1, len(members) + 1) - np.repeat(heads, np.diff(heads, append=len(members)))
    return found
