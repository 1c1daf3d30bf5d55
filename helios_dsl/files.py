"""Reading contract files, and writing any file whole or not at all."""

import codecs
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from helios_dsl import limits
from helios_dsl.diagnostics import Source, error


def source_from_text(text: str, name: str) -> Source:
    if len(text) > limits.CONTRACT_CHARACTERS:
        raise error(
            "limit-exceeded",
            f"{name} is longer than the limit of {limits.CONTRACT_CHARACTERS:,} characters",
            "check that this is a contract file; loss tables go after --losses",
        )
    # A soft hyphen is invisible, and no part of the word that it is in.
    return Source(name, text.removeprefix("\ufeff").replace("\xad", "").replace("\r\n", "\n").replace("\r", "\n"))


def read_source(path: str | os.PathLike[str]) -> Source:
    name = os.fspath(path)
    try:
        with open(name, "rb") as file:
            data = file.read(4 * limits.CONTRACT_CHARACTERS + 8)
    except (OSError, ValueError) as cause:
        reason = getattr(cause, "strerror", None) or cause
        raise error("unreadable-file", f"cannot read {name}: {reason}", "check the path") from None
    return source_from_text(decode(data), name)


def decode(data: bytes) -> str:
    """Text as editors save it: UTF-8, UTF-16 or, failing those, Windows-1252."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be", errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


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
