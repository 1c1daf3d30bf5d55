"""Cutting a streamed table into parts of whole trials, and getting each part its rows.

The source is read in chunks, whose ends fall anywhere. A pass reads each chunk once and splits it among the parts.
Where too many rows would then wait in memory for their part, the chunks are split into temporary files beforehand.
"""

import os
import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from helios_dsl.arrays import Integers
from helios_dsl.diagnostics import HeliosError
from helios_dsl.files import using_scratch
from helios_dsl.losses.origin import Origin
from helios_dsl.losses.reading.cells import Cells, Piece, Request
from helios_dsl.losses.reading.local_file import ScratchFolder, unreadable
from helios_dsl.losses.reading.numbering import Numbering
from helios_dsl.losses.reading.survey import Survey
from helios_dsl.losses.reading.table import Table
from helios_dsl.threads import MOST_THREADS

PART_ROWS = 1 << 18
# One trial id in this many rows is kept, to find where to cut.
SAMPLE_STEP = 1024
# Every chunk of a table in no order has rows for every part, so such a table gets fewer and larger parts.
_SHUFFLED_PARTS, _MOST_GROWTH = 100, 8
# The rows of this many chunks may wait in memory for their parts.
_MOST_WAITING = 3


class Share(NamedTuple):
    """The rows that one chunk has for one part, and the id of each one's trial."""

    cells: Cells
    ids: Integers


# Gives one part's shares, in the order of the table. It can be pickled.
Shares = Callable[[], list[Share]]


class _Chunk(NamedTuple):
    piece: Piece | None
    rows: int
    lowest: int
    highest: int


class _PartlyRead:
    """A piece of which some columns are in memory. They are not sent to a cluster."""

    def __init__(self, piece: Piece, known: pa.Table, names: Sequence[str]) -> None:
        self._piece, self._known, self._names = piece, known, names

    def __reduce__(self) -> tuple[Any, ...]:
        return partial, (self._piece,)

    def __call__(self, request: Request) -> Cells:
        names, known = request.among(self._names), self._known.column_names
        cells = self._piece(request._replace(columns=[name for name in names if name not in known] or names))
        columns = [(self._known if name in known else cells.table)[name] for name in names]
        return cells._replace(table=pa.table(columns, names))


class TrialSpread:
    """Which trial ids each chunk of a table has, and a sample of them all.

    Given the `names` of the table's columns, it keeps those that the survey read, so that none is decoded twice.
    """

    def __init__(self, names: Sequence[str] = ()) -> None:
        self._names = names
        self.restart()

    def restart(self) -> None:
        self.chunks: list[_Chunk] = []
        self.sample: list[Integers] = [np.zeros(0, np.int64)]
        self.rows = 0
        # Whether the id never falls.
        self.in_order = True
        self._last = 0

    def add(self, cells: Cells, piece: Piece | None, ids: Integers | None) -> None:
        if piece and self._names:
            piece = _PartlyRead(piece, cells.table, self._names)
        if ids is None:
            self.chunks.append(_Chunk(piece, 0, 0, -1))
            return
        self.in_order = bool(self.in_order and self._last <= ids[0] and (ids[1:] >= ids[:-1]).all())
        ends = (ids[0], ids[-1]) if self.in_order else (ids.min(), ids.max())
        self.chunks.append(_Chunk(piece, len(ids), *map(int, ends)))
        # At random, since a fixed step might fall on one trial again and again.
        count = (self.rows + len(ids)) // SAMPLE_STEP - self.rows // SAMPLE_STEP
        self.sample.append(np.random.default_rng(self.rows).choice(ids, count))
        self.rows, self._last = self.rows + len(ids), int(ids[-1])

    def openings(self, rows: int, years: int) -> list[int]:
        """The ids at which to begin parts of about this many rows."""
        sample, step = np.sort(np.concatenate(self.sample)), max(rows // SAMPLE_STEP, 1)
        chunks = [chunk for chunk in self.chunks if chunk.rows]
        if not self.in_order or any(chunk.rows < rows for chunk in chunks[:-1]):
            return sample[step::step].tolist()
        # A part with rows of two chunks must copy them all, so the trial between two chunks is a part of its own.
        found = [each for chunk in chunks[1:] for each in (chunk.lowest, chunk.lowest + years)]
        for own in np.split(sample, sample.searchsorted(found[::2])):
            found += [int(each[0]) for each in np.array_split(own, max(round(len(own) / step), 1))[1:]]
        return found

    def narrow(self, numbering: Numbering) -> None:
        """To the range of trials that the user asked for."""
        if (wanted := numbering.trial_range) is None:
            return
        sample = np.concatenate(self.sample)
        sample = wanted.full_years(sample) if numbering.short_years else sample
        self.sample = [sample[wanted.holds(sample)]]
        for index, (piece, rows, lowest, highest) in enumerate(self.chunks):
            ends = wanted if numbering.short_years else (max(lowest, wanted.first), min(highest, wanted.last))
            self.chunks[index] = _Chunk(piece, rows if ends[0] <= ends[1] else 0, *ends)


class Partition:
    """`cuts` has the id of each part's first trial, and the end of the last. With `fits`, any rows may wait.

    No part splits a term of so many `years`, and the last takes the years that are left over.
    """

    def __init__(self, survey: Survey, spread: TrialSpread, years: int = 1, *, fits: bool) -> None:
        trials, samples, chunks = survey.numbering.trials, survey.numbering.samples, spread.chunks
        assert trials is not None
        # Each part has a cost of its own, so a table that leaves room gets larger ones.
        rows = 2 * PART_ROWS if fits else PART_ROWS
        if not spread.in_order:
            rows = min(max(rows, spread.rows // _SHUFFLED_PARTS), _MOST_GROWTH * PART_ROWS)
        end = trials.first + trials.size // samples
        openings = {each - (each - trials.first) % years for each in spread.openings(rows, years)}
        inner = (each for each in openings if trials.first < each <= end - years)
        periods = np.array(sorted({trials.first, *inner, end}))
        self.cuts: list[int] = ((periods - trials.first) * samples + trials.first).tolist()
        self._survey, self._chunks, self._fits = survey, chunks, fits
        self._split = _Splitter(survey, self.cuts)
        # For each chunk, the parts that it may have rows for.
        ends = np.searchsorted(periods, [(chunk.lowest, chunk.highest) for chunk in chunks], "right").tolist()
        self._parts = [
            range(max(low - 1, 0), high if chunk.rows else 0) for chunk, (low, high) in zip(chunks, ends, strict=True)
        ]
        waiting = np.zeros(len(periods) - 1, np.int64)
        for chunk, parts in zip(chunks, self._parts, strict=True):
            waiting[parts.start : parts.stop] += chunk.rows
        crowded = waiting.max() > 2 * rows + _MOST_WAITING * max(chunk.rows for chunk in chunks)
        self.spills = bool(crowded and not fits) or not all(chunk.piece for chunk in chunks)
        # The columns that were last split into temporary files, and each part's shares there.
        self._spilled: tuple[set[str], list[list[Callable[[Request], Share]]]] | None = None

    def shares(self, columns: Sequence[str]) -> list[Shares]:
        """For each part, the way to get these columns of its rows. A part with no rows may have no share."""
        request = self._survey.form.request(columns)
        if self.spills:
            if self._spilled is None or not self._spilled[0].issuperset(columns):
                self._spilled = set(columns), self._spill(columns)
            return [partial(_from_files, own, request) for own in self._spilled[1]]
        readers: list[list[_SharedChunk]] = [[] for _ in self.cuts[1:]]
        following = None
        for chunk, parts in reversed(list(zip(self._chunks, self._parts, strict=True))):
            if chunk.piece and parts:
                read = partial(chunk.piece, request) if self._fits else partial(_read_sparingly, chunk.piece, request)
                following = _SharedChunk(read, self._split, parts, following)
                for part in parts:
                    readers[part].append(following)
        ahead = MOST_THREADS if self._fits else 1
        return [partial(_from_chunks, own[::-1], part, ahead) for part, own in enumerate(readers)]

    def _spill(self, columns: Sequence[str]) -> list[list[Callable[[Request], Share]]]:
        """A file for each chunk, with a batch of rows for each part."""
        scratch = ScratchFolder()
        found: list[list[Callable[[Request], Share]]] = [[] for _ in self.cuts[1:]]
        try:
            for chunk, (table, _) in enumerate(self._survey.scan(columns)):
                (cells, ids), starts = self._split.in_order(table.cells)
                extra = {_IDS: pa.array(ids), _NUMBERS: pa.array(cells.origin.numbered(cells.size))}
                batch = pa.record_batch({name: cells.table[name].combine_chunks() for name in columns} | extra)
                origin = cells.origin._replace(numbers=None)
                with using_scratch(), pa.ipc.new_file(_opened(scratch, chunk, "wb"), batch.schema) as writer:
                    for part, (start, end) in enumerate(pairwise(starts)):
                        writer.write_batch(batch[start:end])
                        if end > start:
                            found[part].append(partial(_read_spilled, scratch, chunk, part, origin))
        except BaseException:
            scratch.remove()
            raise
        return found


class _Splitter:
    """Leaves out the rows of a chunk that were not selected, and puts the others in order of part."""

    def __init__(self, survey: Survey, cuts: Sequence[int]) -> None:
        self._dialect, self._numbering, self._cuts = survey.dialect, survey.numbering, cuts

    def in_order(self, cells: Cells) -> tuple[Share, list[int]]:
        """With each part's first row, and the end of the last."""
        table = self._numbering.kept(Table(cells, self._dialect))
        ids = self._numbering.ids(table)
        if (ids[1:] >= ids[:-1]).all():
            return Share(table.cells, ids), np.searchsorted(ids, self._cuts).tolist()
        # With the row in the low bits of its part's number, a plain sort gives the order.
        bits = len(ids).bit_length()
        kind = np.min_scalar_type(len(self._cuts) << bits)
        packed = np.left_shift(self._part_of_id[ids], bits, dtype=kind)
        packed |= np.arange(len(ids), dtype=kind)
        packed.sort()
        starts = np.searchsorted(packed, np.arange(len(self._cuts), dtype=kind) << bits)
        table = Table(
            table.cells.take(np.bitwise_and(packed, (1 << bits) - 1, out=packed).astype(np.intp)), self._dialect
        )
        return Share(table.cells, self._numbering.ids(table)), starts.tolist()

    @cached_property
    def _part_of_id(self) -> Integers:
        parts = np.arange(len(self._cuts) - 1, dtype=np.min_scalar_type(len(self._cuts)))
        return np.repeat(parts, np.diff([0, *self._cuts[1:]]))


class _SharedChunk:
    """A chunk that is read for the first of its parts to ask, and whose other shares wait until theirs do."""

    def __init__(
        self, read: Callable[[], Cells], split: _Splitter, parts: range, following: "_SharedChunk | None" = None
    ) -> None:
        self._read, self._split, self._parts = read, split, parts
        self.following = following
        self._waiting: dict[int, Share] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return _SharedChunk, (self._read, self._split, self._parts)

    @property
    def is_busy(self) -> bool:
        return self._lock.locked()

    def take(self, part: int) -> Share:
        with self._lock:
            if part not in self._waiting:
                self._load()
            return self._waiting.pop(part)

    def prefetch(self) -> None:
        """Unless another thread is reading it, or has. A fault is left for `take`, so that it comes in its turn."""
        if self._lock.acquire(blocking=False):
            try:
                with suppress(HeliosError):
                    if not self._waiting:
                        self._load()
            finally:
                self._lock.release()

    def _load(self) -> None:
        (cells, ids), starts = self._split.in_order(self._read())
        ends = {part: (starts[part], starts[part + 1]) for part in self._parts}
        self._waiting = {part: Share(cells.between(*own), ids[slice(*own)]) for part, own in ends.items()}


def _read_sparingly(piece: Piece, request: Request) -> Cells:
    """Reads a chunk, and has Arrow's pool give back what earlier chunks and this one's decoding have freed."""
    pa.default_memory_pool().release_unused()
    cells = piece(request._replace(threads=False))
    pa.default_memory_pool().release_unused()
    return cells


def _from_chunks(chunks: Sequence[_SharedChunk], part: int, most_ahead: int) -> list[Share]:
    for chunk in chunks:
        chunk.prefetch()
    # Rather than wait for a chunk that another thread is reading, read one that will be needed next.
    ahead = chunks[-1].following if chunks else None
    for _ in range(most_ahead):
        if ahead and any(chunk.is_busy for chunk in chunks):
            ahead.prefetch()
            ahead = ahead.following
    return [chunk.take(part) for chunk in chunks]


def _from_files(readers: Iterable[Callable[[Request], Share]], request: Request) -> list[Share]:
    return [read(request) for read in readers]


# No column of a table has such a name, since names are stripped of spaces.
_IDS, _NUMBERS = " ids", " numbers"


def _opened(scratch: ScratchFolder, chunk: int, mode: str) -> pa.NativeFile:
    return pa.OSFile(os.path.join(scratch.path, f"{chunk}.arrow"), mode)


def _read_spilled(scratch: ScratchFolder, chunk: int, part: int, origin: Origin, request: Request) -> Share:
    try:
        with _opened(scratch, chunk, "rb") as file:
            table = pa.table(pa.ipc.open_file(file).get_batch(part))
    except OSError as cause:
        raise unreadable(f"the temporary copy of {origin.name} in {scratch.path}", cause) from None
    cells = Cells(table.select(request.columns), origin._replace(numbers=table[_NUMBERS].to_numpy()))
    return Share(cells, table[_IDS].to_numpy())
