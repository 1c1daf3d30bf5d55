"""One set of trials for all of a book's tables, which are matched by id or by name and never by position."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import attrs
import numpy as np

from helios_dsl.arrays import Floats, Integers
from helios_dsl.diagnostics import Diagnostic, HeliosError, error, listed, note, plural, warning
from helios_dsl.losses.layout import Batches, Layout
from helios_dsl.losses.trials import Trials, checked_count, share_remainder, weighted
from helios_dsl.terms.needs import Needs
from helios_dsl.terms.predicates import fold_text

# Oasis writes a weight to six decimals.
_SAME_WEIGHT = 1e-6
# Below this chance, the empty trials at a table's ends are not put down to luck.
_UNLIKELY = 0.005


class OwnTrials(NamedTuple):
    """A table as it numbers itself, and the first holding on it."""

    label: str
    batches: Batches

    @property
    def trials(self) -> Trials:
        return self.batches.trials


def common_trials(tables: Sequence[OwnTrials], count: int | None) -> Trials:
    """`count` is the user's. Any that is stated must be that of every table which states one."""
    one = tables[0]
    for other in tables:
        if bool(other.trials.names) != bool(one.trials.names):
            named, numbered = (one, other) if one.trials.names else (other, one)
            raise _mismatch(named, "has trials with names", numbered, "has numbers", "give them the same ids")
        if other.trials.samples != one.trials.samples:
            said = (f"has {plural(each.trials.samples, 'sample')} a period" for each in (one, other))
            raise _mismatch(one, next(said), other, next(said), "read their means, with --sample mean")
    stated = [each for each in tables if not each.trials.is_open]
    for other in stated:
        if other.trials.size != stated[0].trials.size:
            said = (f"has {each.trials.size:,} trials" for each in (stated[0], other))
            raise _mismatch(stated[0], next(said), other, next(said), "a book's tables must be of the same trials")
        if count not in (None, other.trials.size, other.trials.size // other.trials.samples):
            message = f"the trial count is {count:,}, but the table of {other.label} has {other.trials.size:,}"
            raise error("mismatched-trials", message, "leave out --trials")
    size = stated[0].trials.size if stated else count
    trials = _named(tables, size) if one.trials.names else _numbered(tables, size)
    return _with_weights(trials._replace(is_open=size is None), tables)


def notes_on_trials(tables: Sequence[OwnTrials], trials: Trials) -> Iterator[Diagnostic]:
    if trials.is_open and len(tables) > 1:
        message = f"took {trials.size:,} as the trial count, from the ids of all the tables together"
        hint = "if trials with no loss are missing at the end, give the true count with --trials"
        yield note("derived-trials", f"{message}, {trials.label(0)} to {trials.label(trials.size - 1)}", hint)
    if trials.are_calendar_years and (short := [each for each in tables if not are_alike(each.trials, trials)]):
        spans = listed(f"{x.label} has {x.trials.first} to {x.trials.first + x.trials.size - 1}" for x in short)
        message = f"the book's years are {trials.first} to {trials.first + trials.size - 1}, but {spans}"
        hint = "the other years count as having no loss; choose the years with --trial-range FIRST..LAST"
        yield warning("mismatched-trials", message, hint)
    elif not trials.names and not all(are_alike(each.trials, trials) for each in tables):
        yield from _unlike_ranges(tables, trials)
    elif trials.names:
        yield from itertools.islice(_unlike_names(tables, trials), 1)


def _unlike_names(tables: Sequence[OwnTrials], trials: Trials) -> Iterator[Diagnostic]:
    """Warns of a name that two tables spell almost alike, or if with no stated count some share no name."""
    own = {frozenset(each.trials.names): each for each in reversed(tables)}
    if len(own) < 2:
        return
    hint, seen = "trials are matched by name, so spell them alike in every table", dict[tuple[str, ...], str]()
    for name in trials.names:
        first = seen.setdefault(tuple(re.findall(r"[^\W\d_]+|[1-9]\d*|0(?!\d)", fold_text(name))), name)
        if first != name and not any({first, name} <= names for names in own):
            one, other = (next(each.label for names, each in own.items() if x in names) for x in (first, name))
            yield warning(
                "mismatched-trials", f"trial {first} of {one} and trial {name} of {other} are two trials", hint
            )
    reached = set(tables[0].trials.names)
    while joined := [names for names in own if not reached.isdisjoint(names)]:
        reached.update(*joined)
        own = {names: each for names, each in own.items() if names not in joined}
    for other_table in own.values() if trials.is_open else ():
        message = f"the tables of {tables[0].label} and {other_table.label} have no trial name in common"
        yield warning("mismatched-trials", message, f"{hint}; or, if that is right, give the count with --trials")


def _unlike_ranges(tables: Sequence[OwnTrials], trials: Trials) -> Iterator[Diagnostic]:
    """Warns if tables begin at both 0 and 1, or if with no stated count one fills too narrow a part of the trials."""
    if not trials.is_open and all(each.trials.first == trials.first for each in tables):
        return
    ranges, firsts, is_narrow = [], set(), False
    for table in tables:
        places = [each.first + np.flatnonzero(np.diff(each.trial_starts)) for each in table.batches.layouts()]
        ids = np.unique(np.concatenate(places) // trials.samples) + table.trials.first
        if len(ids):
            first, last = int(ids[0]), int(ids[-1])
            ranges.append(f"{table.label} has {first} to {last}")
            firsts.add(first)
            is_narrow |= ((last - first + 1) * trials.samples / trials.size) ** (len(ids) - 1) < _UNLIKELY
    if {0, 1} <= firsts or (trials.is_open and is_narrow):
        message = f"the tables' trial ids differ: {listed(ranges, most=len(ranges))}"
        hint = "a trial that a table lacks has no loss in it; number them alike, and give the count with --trials"
        yield warning("mismatched-trials", message, hint)


def are_alike(one: Trials, other: Trials) -> bool:
    """Whether they have the same ids in the same order."""
    return (one.size, one.first, list(one.names)) == (other.size, other.first, list(other.names))


def places_among(own: Trials, trials: Trials) -> Integers | None:
    """For named trials, once they are padded: each one's index in the book. None if that is its own."""
    if list(own.names) == list(trials.names[: len(own.names)]):
        return None
    index = {name: place for place, name in enumerate(trials.names)}
    named = np.array([index[name] for name in own.names])
    return np.append(named, np.setdiff1d(np.arange(trials.size), named))


@attrs.frozen(eq=False)
class PaddedLosses:
    """A `LossSource`: a table with empty trials added before and after its own, so that it has the book's."""

    own: Batches
    trials: Trials

    def batches(self, needs: Needs) -> Batches:
        own, before = self.own.trials, _offset(self.own.trials, self.trials)
        years = needs.period.years if needs.period else 1
        if years > 1 and places_among(own, self.trials) is not None:
            message = "its trials have names, and in another order than the book's, so they make other terms"
            raise error("mismatched-trials", message, "number the trials")
        if before % (years * own.samples) and len(self.own.parts) > 1:
            message = f"its table is streamed from trial {own.first}, but the book's terms begin at {self.trials.first}"
            raise error("mismatched-trials", message, "give the trials with --trial-range FIRST..LAST")
        trials = self.trials._replace(names=own.names)
        if not before and own.size == trials.size:
            return self.own._replace(trials=trials)
        parts = [partial(_padded, part, before, trials) for part in self.own.parts]
        return self.own._replace(trials=trials, parts=parts)


def _padded(part: Callable[[], Layout], before: int, trials: Trials) -> Layout:
    layout = part()
    first = layout.first and layout.first + before
    starts = np.append(np.zeros(layout.first + before - first, np.intp), layout.trial_starts)
    room = max(trials.size - first, 0)
    if starts[min(room, len(starts) - 1)] < starts[-1]:
        last = layout.trial_label(int(np.flatnonzero(np.diff(layout.trial_starts))[-1]))
        raise error(
            "mismatched-trials",
            f"{layout.origin.name} has trial {last}, but the book's {trials.size:,} trials run from "
            f"{trials.label(0)}, the first id of any table, to {trials.label(trials.size - 1)}",
            "trials are matched by id, so number them alike in every table, or give a larger count with --trials",
        )
    if layout.first + layout.size == layout.trials.size:
        starts = np.append(starts, np.full(max(room + 1 - len(starts), 0), starts[-1]))
    return attrs.evolve(layout, trial_starts=starts[: room + 1], trials=trials, first=first)


def _offset(own: Trials, trials: Trials) -> int:
    return (own.first - trials.first) * own.samples


def _numbered(tables: Sequence[OwnTrials], size: int | None) -> Trials:
    earliest, latest = (choose(tables, key=lambda each: each.trials.first) for choose in (min, max))
    trials = Trials(0, earliest.trials.first, samples=earliest.trials.samples)
    reach = max(_offset(x.trials, trials) + x.trials.size for x in tables if x.trials.first < trials.first + 2)
    if latest.trials.first > 1 >= trials.first and _offset(latest.trials, trials) >= max(reach, size or 0):
        hint = "number the trials alike; if these are all ids of one simulation, give its count with --trials"
        years = f"has calendar years, from {latest.trials.first}"
        raise _mismatch(earliest, f"numbers its trials from {trials.first}", latest, years, hint)
    size = size or max(_offset(each.trials, trials) + each.trials.size for each in tables)
    return trials._replace(size=checked_count(size))


def _named(tables: Sequence[OwnTrials], size: int | None) -> Trials:
    names = list(dict.fromkeys(name for each in tables for name in each.trials.names))
    if size is not None and size < len(names):
        message = f"the trial count is {size:,}, but the tables name {len(names):,} trials between them"
        raise error("mismatched-trials", message, "trials are matched by name, so spell them alike in every table")
    return Trials(size or len(names), names=names)


def _with_weights(trials: Trials, tables: Sequence[OwnTrials]) -> Trials:
    """A table states the weights of only the trials in which it has rows."""
    if not (weighed := [each for each in tables if each.trials.weights is not None]):
        return trials
    one = weighed[0]
    if plain := [each for each in tables if each.trials.weights is None]:
        raise _mismatch(one, "has trials of unequal weight", plain[0], "has not", "give every table the same weights")
    assert one.trials.weights is not None
    if all(are_alike(x.trials, trials) and np.array_equal(x.trials.weights, one.trials.weights) for x in weighed):  # type: ignore[arg-type]
        return trials._replace(weights=one.trials.weights)
    weights, owners = np.full(trials.size, np.nan), np.zeros(trials.size, np.intp)
    for number, table in enumerate(weighed):
        places, own = _stated_weights(table, trials)
        if (differs := np.abs(weights[places] - own) > np.minimum(_SAME_WEIGHT, 0.01 * own)).any():
            place, hint = int(places[differs.argmax()]), "give them the same weights, and the count with --trials"
            said = f"gives trial {trials.label(place)} a weight of {weights[place]:.6g}"
            raise _mismatch(weighed[owners[place]], said, table, f"gives it {own[differs.argmax()]:.6g}", hint)
        is_new = np.isnan(weights[places])
        weights[places[is_new]], owners[places[is_new]] = own[is_new], number
    trials, scaling = weighted(trials, share_remainder(weights))
    if scaling:
        message = f"the weights that the tables give their trials add up to {np.nansum(weights):.6g} between them"
        raise error("mismatched-trials", message, "give each trial one probability, and the count with --trials")
    return trials


def _stated_weights(table: OwnTrials, trials: Trials) -> tuple[Integers, Floats]:
    """The book's index of each trial that has rows, and its weight."""
    assert table.trials.weights is not None
    own = np.concatenate([each.first + np.flatnonzero(np.diff(each.trial_starts)) for each in table.batches.layouts()])
    order = places_among(table.trials, trials)
    places = own + _offset(table.trials, trials) if order is None else order[own]
    # A row past the last trial is refused when it is run.
    return places[places < trials.size], table.trials.weights[own[places < trials.size]]


def _mismatch(one: OwnTrials, its: str, other: OwnTrials, theirs: str, hint: str) -> HeliosError:
    return error("mismatched-trials", f"the table of {one.label} {its}, but that of {other.label} {theirs}", hint)
