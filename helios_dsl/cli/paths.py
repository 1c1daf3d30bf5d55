"""The contract files that a command's PATH arguments stand for."""

import os
from collections.abc import Iterable, Iterator

from helios_dsl.diagnostics import error

STANDARD_INPUT = "-"


def contract_files(paths: Iterable[str]) -> list[str]:
    """Each file as it was named, and the `.helios` files under each folder, in order and once each."""
    found: dict[str, str] = {}
    for path in paths:
        files = list(_files_under(path)) if path != STANDARD_INPUT and os.path.isdir(path) else [path]
        if not files:
            raise error("no-contracts", f"there is no .helios file under {path}", "check the path")
        for file in files:
            found.setdefault(os.path.realpath(file), file)
    return list(found.values())


def _files_under(folder: str) -> Iterator[str]:
    """Hidden files and folders, such as .git and .venv, are passed over."""
    for parent, folders, names in os.walk(folder, onerror=_refuse):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for name in sorted(names):
            if name.lower().endswith(".helios") and not name.startswith("."):
                yield os.path.normpath(os.path.join(parent, name))


def _refuse(cause: OSError) -> None:
    raise error("unreadable-file", f"cannot read {cause.filename}: {cause.strerror}", "check its permissions")
