"""The contract files that a command's PATH arguments stand for."""

import os
from collections.abc import Iterable, Iterator

import click

from helios_dsl import limits
from helios_dsl.analysis.config import NO_CONFIG, Config, Configs
from helios_dsl.diagnostics import Diagnostic, HeliosError, error

STANDARD_INPUT = "-"


def contract_files(paths: Iterable[str]) -> list[str]:
    """Each file as it was named, and the `.helios` files under each folder, in order and once each."""
    found: dict[str, str] = {}
    for path in paths:
        files = list(files_under(path)) if path != STANDARD_INPUT and os.path.isdir(path) else [path]
        if not files:
            raise error("no-contracts", f"there is no .helios file under {path}", "check the path")
        for file in files:
            found.setdefault(os.path.realpath(file), file)
    return list(found.values())


def configured(files: Iterable[str]) -> tuple[dict[str, Config], dict[str, tuple[Diagnostic, ...]]]:
    """The files that are not excluded, each with its `helios.toml` or else with the faults of that."""
    configs, faults = Configs(), {}
    kept: dict[str, Config] = {}
    for file in files:
        try:
            config = NO_CONFIG if file == STANDARD_INPUT else configs.of(file)
        except HeliosError as fault:
            faults[file] = fault.diagnostics
        else:
            # A named file is excluded too, since a hook names every file that changed.
            kept |= {} if config.excludes(file) else {file: config}
    return kept, faults


def is_contract_file(path: str) -> bool:
    """Whether a folder stands for the file at this path within it."""
    return path.lower().endswith(".helios") and not any(part.startswith(".") for part in path.split(os.sep))


def files_under(folder: str) -> Iterator[str]:
    """Hidden files and folders, such as .git and .venv, are passed over."""
    for parent, folders, names in os.walk(folder, onerror=_refuse):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for name in sorted(names):
            if is_contract_file(name):
                yield os.path.normpath(os.path.join(parent, name))


def _refuse(cause: OSError) -> None:
    raise error("unreadable-file", f"cannot read {cause.filename}: {cause.strerror}", "check its permissions")


def standard_input() -> bytes:
    """As much of it as a contract may have, and a little more."""
    with click.open_file(STANDARD_INPUT, "rb") as stream:
        return stream.read(4 * limits.CONTRACT_CHARACTERS + 8)
