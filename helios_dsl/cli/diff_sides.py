"""The files that `helios diff` compares: those of two folders, or of a revision and the working tree."""

import os
from collections.abc import Sequence

from helios_dsl.analysis.config import CONFIG_NAME, Configs
from helios_dsl.analysis.diff.folders import FolderComparison, Side, compare_folders
from helios_dsl.cli.git import revision_reader
from helios_dsl.cli.paths import files_under, is_contract_file
from helios_dsl.diagnostics import error
from helios_dsl.files import DISK


def between_folders(old: str, new: str) -> FolderComparison:
    before, after = ({_name(path, folder): path for path in files_under(folder)} for folder in (old, new))
    if not before and not after:
        raise error("no-contracts", f"there is no .helios file under {old} or {new}", "check the paths")
    return _compared(Side(before, DISK), Side(after, DISK), old, new)


def against_revision(revision: str, paths: Sequence[str]) -> FolderComparison:
    before: dict[str, str] = {}
    after: dict[str, str] = {}
    with revision_reader(revision, paths[0]) as reader:
        unignored = reader.working_paths()
        for path in paths:
            # A file that is a link is compared under its own name.
            parent, last = os.path.split(os.path.abspath(path))
            whole = os.path.realpath(path) if os.path.isdir(path) else os.path.join(os.path.realpath(parent), last)
            if not os.path.join(whole, "").startswith(os.path.join(reader.root, "")):
                message = f"{path} is outside the repository at {reader.root}"
                raise error("bad-revision", message, "compare one repository at a time")
            under = os.path.join(whole, "")
            old = [x for x in reader.paths if x == whole or (x.startswith(under) and is_contract_file(x[len(under) :]))]
            new = [each for each in files_under(whole) if each in unignored] if os.path.isdir(whole) else [whole]
            new = list(filter(os.path.lexists, new))
            if not old and not new:
                raise error("no-contracts", f"{path} has no .helios file, now or at `{revision}`", "check the path")
            for side, files in ((before, old), (after, new)):
                side |= {name: name for name in map(_name, files)}
        return _compared(Side(before, reader), Side(after, DISK), "", "")


def _name(path: str, folder: str = os.curdir) -> str:
    return os.path.relpath(path, folder).replace(os.sep, "/")


def _compared(old: Side, new: Side, old_folder: str, new_folder: str) -> FolderComparison:
    """The new side's `helios.toml` says what is excluded, so a change to one, or to its house rules, is noted."""
    configs = Configs()
    by_name = {name: configs.of(os.path.join(new_folder, name)) for name in {**old.paths, **new.paths}}
    excluded = {name for name, config in by_name.items() if config.excludes(os.path.join(new_folder, name))}
    kept = ({name: path for name, path in side.paths.items() if name not in excluded} for side in (old, new))
    comparison = compare_folders(Side(next(kept), old.reader), Side(next(kept), new.reader))
    folders = {os.path.dirname(name) for name in by_name}
    folders |= {"/".join(each.split("/")[:depth]) for each in folders for depth in range(each.count("/") + 1)}
    notes = []
    settings = {f"{folder}/{CONFIG_NAME}".removeprefix("/") for folder in folders}
    rules = {_name(each.rules_path, new_folder or os.curdir) for each in by_name.values() if each.rules_path}
    for name in sorted(settings | (rules - (by_name.keys() - excluded))):
        places = (old, os.path.join(old_folder, name)), (new, os.path.join(new_folder, name))
        was, now = (side.reader.source(path).text if side.reader.has(path) else None for side, path in places)
        if was != now:
            notes.append(f"{name} is {'added' if was is None else 'removed' if now is None else 'changed'}")
    return comparison._replace(notes=tuple(notes))
