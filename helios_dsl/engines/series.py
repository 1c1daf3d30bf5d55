"""One figure for each trial, in memory or, where a run has too many, in a temporary file."""

import tempfile
import threading
import weakref
from typing import Protocol

import numpy as np

from helios_dsl.arrays import Floats
from helios_dsl.files import using_scratch

CHUNK = 1 << 20


class Series(Protocol):
    """Read by slices. A numpy array is one."""

    def __len__(self) -> int: ...

    def __getitem__(self, part: slice, /) -> Floats: ...


def chunks(size: int) -> list[slice]:
    return [slice(start, min(start + CHUNK, size)) for start in range(0, size, CHUNK)]


class ScratchFile:
    """A temporary file with no name, so that nothing is left of it however the process ends.

    It is read and written, not mapped: mapped pages would count as the process's memory.
    """

    def __init__(self) -> None:
        with using_scratch():
            self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._lock = threading.Lock()
        self._used = 0

    def series(self, size: int) -> "Spilled":
        with self._lock:
            self._used += size
            return Spilled(self, self._used - size, size)

    def keep(self, values: Floats) -> "Spilled":
        kept = self.series(len(values))
        kept.write(0, values)
        return kept

    def write(self, place: int, values: Floats) -> None:
        with self._lock, using_scratch():
            self._file.seek(8 * place)
            self._file.write(np.ascontiguousarray(values).data)
            self._file.flush()

    def read(self, place: int, size: int) -> Floats:
        values = np.empty(size)
        with self._lock, using_scratch():
            self._file.seek(8 * place)
            if self._file.readinto(values.data) != values.nbytes:
                raise OSError("the file is cut short")
        return values


class Spilled:
    def __init__(self, scratch: ScratchFile, first: int, size: int) -> None:
        self._scratch = scratch
        self._first = first
        self._size = size

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, part: slice, /) -> Floats:
        start, stop, _ = part.indices(self._size)
        return self._scratch.read(self._first + start, max(stop - start, 0))

    def write(self, start: int, values: Floats) -> None:
        self._scratch.write(self._first + start, values)
