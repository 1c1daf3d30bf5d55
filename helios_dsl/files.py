"""Reading contract files, and writing any file whole or not at all."""

import codecs
import os
import posixpath
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from helios_dsl import limits
from helios_dsl.diagnostics import Source, error

_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252")


def source_from_text(text: str, name: str) -> Source:
    if len(text) > limits.CONTRACT_CHARACTERS:
        raise error(
            "limit-exceeded",
            f"{name} is longer than the limit of {limits.CONTRACT_CHARACTERS:,} characters",
            "check that this is a contract file; loss tables go to --losses",
        )
    # A soft hyphen is invisible, and no part of the word that it is in.
    return Source(name, text.removeprefix("\ufeff").replace("\xad", "").replace("\r\n", "\n").replace("\r", "\n"))


def read_start(path: str, size: int) -> bytes:
    """At most `size` bytes of a file."""
    try:
        with open(path, "rb") as file:
            return file.read(size)
    except (OSError, ValueError) as cause:
        reason = getattr(cause, "strerror", None) or cause
        raise error("unreadable-file", f"cannot read {path}: {reason}", "check the path") from None


def read_source(path: str | os.PathLike[str]) -> Source:
    return source_from_text(decode(read_start(os.fspath(path), 4 * limits.CONTRACT_CHARACTERS + 8)), os.fspath(path))


class HeldFile(NamedTuple):
    """A file that was given in memory."""

    name: str
    data: bytes


class DataFrame(Protocol):
    """A pandas, polars or Arrow table."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


TableInput = str | os.PathLike[str] | DataFrame | HeldFile


class FileReader:
    """Where a contract's includes, and the files that its models name, come from. This one reads the disk."""

    missing_hint = "the path is relative to the folder of the file that names it"

    def identity(self, path: str) -> str:
        """What is equal for two paths to one file."""
        return os.path.realpath(path.replace("\0", ""))

    def has(self, path: str) -> bool:
        return os.path.isfile(path)

    def source(self, path: str) -> Source:
        return read_source(path)

    def table(self, path: str) -> str | HeldFile:
        """What a reader of tables is to open."""
        return path


DISK = FileReader()


class MappingReader(FileReader):
    """Has only the files that it is given, by their paths."""

    missing_hint = "only the files in `files=` can be read; a path is relative to the file that names it"

    def __init__(self, files: Mapping[str, str | bytes]) -> None:
        if not isinstance(files, Mapping) or not all(
            isinstance(path, str) and isinstance(content, str | bytes) for path, content in files.items()
        ):
            hint = 'give a dict such as {"terms.helios": "let retention = 10M"}'
            raise error("bad-option", "`files` does not map paths to text or bytes", hint)
        self._files = {self.identity(path): content for path, content in files.items()}

    def identity(self, path: str) -> str:
        return posixpath.normpath(path.replace("\\", "/"))

    def has(self, path: str) -> bool:
        return self.identity(path) in self._files

    def source(self, path: str) -> Source:
        content = self._content(path)
        return source_from_text(content if isinstance(content, str) else decode(content), path)

    def table(self, path: str) -> HeldFile:
        content = self._content(path)
        return HeldFile(path, content.encode(errors="replace") if isinstance(content, str) else content)

    def _content(self, path: str) -> str | bytes:
        if not self.has(path):
            raise error("unreadable-file", f"cannot read {path}: there is no such file", self.missing_hint)
        return self._files[self.identity(path)]


def encoding_of(data: bytes) -> str:
    """The codec of text as editors and spreadsheets save it."""
    # UTF-16 with no mark starts with a NUL. A later one is padding, which chardet would take for UTF-16 too.
    unmarked = ("utf-16-le", "utf-16-be") if b"\0" in data[:4] else ()
    # Loading chardet would slow every `check`, and plain ASCII leaves it nothing to decide.
    if data.isascii() and not unmarked:
        return "utf-8"
    import chardet

    found = chardet.detect(data, max_bytes=len(data), include_encodings=_ENCODINGS + unmarked, compat_names=False)
    return found["encoding"] or "utf-8"


def decode(data: bytes, encoding: str | None = None) -> str:
    """The text of `data`. A byte that does not fit is Windows-1252, as in a table joined from several exports."""
    return data.decode(encoding or encoding_of(data), errors="helios-windows-1252")


def _as_windows_1252(fault: Any) -> tuple[str, int]:
    return fault.object[fault.start : fault.end].decode("cp1252", errors="replace"), fault.end


codecs.register_error("helios-windows-1252", _as_windows_1252)


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A scratch path to write to, which takes the place of `path` only if the block ends well."""
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            # A pipe or a device is written in place: a rename would destroy it.
            yield Path(path)
            return
        target = Path(os.path.realpath(path))
        scratch = target.with_name(f".{os.urandom(6).hex()}.partial{target.suffix}")
        try:
            scratch.touch(exist_ok=False)
            yield scratch
            with open(scratch, "rb+") as file:
                os.fsync(file.fileno())
            if target.exists():
                scratch.chmod(stat.S_IMODE(target.stat().st_mode))
            os.replace(scratch, target)
        finally:
            scratch.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as cause:
        raise error(
            "unwritable-file",
            f"cannot write {os.fspath(path)}: {cause.strerror or cause}",
            "check that the folder exists, can be written to and has room; nothing was changed",
        ) from None


def write_text(path: str | os.PathLike[str], text: str) -> None:
    with atomic_path(path) as scratch:
        scratch.write_bytes(text.encode("utf-8"))


@contextmanager
def using_scratch() -> Iterator[None]:
    """Turns a failure of a temporary file into an error that says what to do."""
    try:
        yield
    except OSError as cause:
        message = f"cannot use a temporary file: {cause.strerror or cause}"
        raise error("unwritable-file", message, "set TMPDIR to a folder that has room") from None
