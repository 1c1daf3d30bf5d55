"""A file that can be read at any place: the user's own, or an unpacked copy that is removed when it is done with."""

import codecs
import io
import os
import shutil
import sys
import tempfile
import weakref
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from xopen import xopen

from helios_dsl.diagnostics import Diagnostic, HeliosError, error, listed, note
from helios_dsl.files import HeldFile, encoding_of, using_scratch

_COPY_BYTES = 1 << 20
_MOST_WRAPPINGS = 3


class ScratchFolder:
    """A temporary folder. It lasts as long as this object, or until exit; a pickled copy does not own it."""

    def __init__(self) -> None:
        with using_scratch():
            self.path = tempfile.mkdtemp(prefix="helios-")
        self.remove = weakref.finalize(self, _remove, self.path, os.getpid())

    def __getstate__(self) -> dict[str, str]:
        return {"path": self.path}


def _remove(path: str, owner: int) -> None:
    if os.getpid() == owner:
        shutil.rmtree(path, ignore_errors=True)


class LocalFile(NamedTuple):
    name: str
    path: str
    size: int
    modified: int
    notes: tuple[Diagnostic, ...] = ()
    scratch: ScratchFolder | None = None

    @contextmanager
    def opened(self) -> Iterator[Any]:
        try:
            with open(self.path, "rb") as file:
                status = os.fstat(file.fileno())
                if (status.st_size, status.st_mtime_ns) != (self.size, self.modified):
                    message = f"{self.name} changed while it was being read"
                    raise error("changed-file", message, "read it again, once it is complete")
                yield file
        except OSError as cause:
            raise unreadable(self.name, cause) from None

    def read(self, start: int, size: int) -> bytes:
        with self.opened() as file:
            file.seek(start)
            return file.read(min(size, max(self.size - start, 0)))


def unreadable(name: str, cause: Exception) -> HeliosError:
    if not (reason := getattr(cause, "strerror", None)):
        message = f"{name} is damaged or cut short: {str(cause)[:200]}"
        return error("unreadable-file", message, "export or copy it again")
    hint = "download it first: only local files are read" if "://" in name else "check the path"
    return error("unreadable-file", f"cannot read {name}: {reason}", hint)


def local_file(path: str | HeldFile) -> LocalFile:
    """The file with any compression undone."""
    name = path.name if isinstance(path, HeldFile) else "standard input" if path == "-" else path
    try:
        if isinstance(path, HeldFile):
            file = _copied(name, io.BytesIO(path.data).read)
        elif path == "-":
            if sys.stdin is None or sys.stdin.isatty():
                raise error("unreadable-file", "nothing is piped to standard input", "pipe a table in, or name a file")
            file = _copied(name, getattr(sys.stdin, "buffer", sys.stdin).read)
        elif os.path.isfile(path):
            file = _described(name, os.path.abspath(path))
        else:
            with open(path, "rb") as pipe:
                file = _copied(name, pipe.read)
        for _ in range(_MOST_WRAPPINGS):
            with file.opened() as stream:
                if (unwrapped := _unwrapped(file, stream)) is None:
                    break
            file = unwrapped
    except HeliosError:
        raise
    except Exception as cause:  # Each decompressor has errors of its own.
        raise unreadable(name, cause) from None
    return file


def narrowed(file: LocalFile) -> LocalFile:
    """A text file with UTF-16 or UTF-32 turned into UTF-8, which can be cut into blocks at any line end."""
    encoding = encoding_of(file.read(0, 64))
    if not encoding.startswith(("utf-16", "utf-32")):
        return file
    try:
        with file.opened() as stream:
            copy = _copied(file.name, codecs.getreader(encoding)(stream).read)
    except UnicodeError as cause:
        raise unreadable(file.name, cause) from None
    return copy._replace(notes=(note("encoding", f"{file.name} is read as {encoding[:6].upper()}"),))


def _described(name: str, path: str) -> LocalFile:
    status = os.stat(path)
    return LocalFile(name, path, status.st_size, status.st_mtime_ns)


def _copied(name: str, read: Callable[[int], bytes | str]) -> LocalFile:
    scratch = ScratchFolder()
    path = os.path.join(scratch.path, "table")
    try:
        with open(path, "wb", buffering=0) as copy:
            while data := read(_COPY_BYTES):
                left = memoryview(data.encode() if isinstance(data, str) else data)
                with using_scratch():
                    while left:
                        left = left[copy.write(left) :]
    except BaseException:
        scratch.remove()
        raise
    return _described(name, path)._replace(scratch=scratch)


def _unwrapped(file: LocalFile, stream: Any) -> LocalFile | None:
    if stream.peek(4).startswith(b"PK\x03\x04"):
        return _unzipped(file, zipfile.ZipFile(stream))
    # A stream with no name is known by its contents, whatever the file's suffix says.
    with open(stream.fileno(), "rb", closefd=False) as nameless:
        nameless.seek(0)
        with xopen(nameless, "rb", threads=0) as plain:
            return None if plain is nameless else _copied(file.name, plain.read)


def _unzipped(file: LocalFile, archive: zipfile.ZipFile) -> LocalFile | None:
    members = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
    if {"[Content_Types].xml", "mimetype"} & set(members):
        return None
    if len(members) != 1:
        message = f"{file.name} holds {listed(members, most=5) or 'nothing'}"
        raise error("ambiguous-table", message, "unpack it, and name the file or the folder")
    return _copied(file.name, archive.open(members[0]).read)
