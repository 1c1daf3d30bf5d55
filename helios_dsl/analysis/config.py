"""`helios.toml`: what a team asks of the files in a folder and under it."""

import os
import re
from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from helios_dsl.analysis.lints import LINTS
from helios_dsl.clauses import compile_source
from helios_dsl.clauses.binding import without_errors
from helios_dsl.clauses.includes import beside
from helios_dsl.diagnostics import HeliosError, Source, Span, did_you_mean, error, listed
from helios_dsl.files import DISK, FileReader
from helios_dsl.terms.treaty import Assertion

CONFIG_NAME = "helios.toml"
_SAMPLES = {
    "strict": "strict = true",
    "exclude": 'exclude = ["fragments/*"]',
    "rules": 'rules = "house.helios"',
    "ignore": '[ignore], and under it "inwards/*" = ["layer-gap"]',
}


class HouseRules(NamedTuple):
    """The `require`s of a file, for every other."""

    path: str
    requirements: tuple[Assertion, ...]
    currency: str | None


class Config(NamedTuple):
    """The settings of a `helios.toml`, whose patterns are relative to `folder`. With no file, nothing is asked."""

    folder: str = ""
    strict: bool = False
    exclude: tuple[str, ...] = ()
    rules: HouseRules | None = None
    ignore: Mapping[str, tuple[str, ...]] = {}
    rules_path: str | None = None

    def excludes(self, path: str) -> bool:
        return any(self._matches(path, pattern) for pattern in self.exclude)

    def ignored(self, path: str) -> set[str]:
        return {code for pattern, codes in self.ignore.items() if self._matches(path, pattern) for code in codes}

    def _matches(self, path: str, pattern: str) -> bool:
        """Whether the pattern matches the path, or a folder that it is under."""
        relative = os.path.relpath(path, self.folder).replace(os.sep, "/")
        pattern = pattern.replace("\\", "/").removeprefix("./").strip("/")
        return fnmatchcase(relative, pattern) or fnmatchcase(relative, f"{pattern}/*")


NO_CONFIG = Config()


class Configs:
    """Finds the nearest `helios.toml` of each file, and reads it once."""

    def __init__(self, reader: FileReader = DISK) -> None:
        self._reader = reader
        self._by_folder: dict[str, Config | HeliosError] = {}

    def of(self, path: str) -> Config:
        """The settings for a file. It raises the faults of the `helios.toml`, and of its rules."""
        found = self._for_folder(os.path.dirname(os.path.abspath(path)), is_relative=not os.path.isabs(path))
        if isinstance(found, HeliosError):
            raise HeliosError(found.diagnostics)
        return found

    def _for_folder(self, folder: str, *, is_relative: bool) -> Config | HeliosError:
        if folder not in self._by_folder:
            path, parent = os.path.join(folder, CONFIG_NAME), os.path.dirname(folder)
            found: Config | HeliosError = NO_CONFIG
            if self._reader.has(path):
                try:
                    found = _read(self._reader.source(os.path.relpath(path) if is_relative else path), self._reader)
                except HeliosError as fault:
                    found = fault
            elif parent != folder:
                found = self._for_folder(parent, is_relative=is_relative)
            self._by_folder[folder] = found
        return self._by_folder[folder]


def _read(source: Source, reader: FileReader) -> Config:
    import tomllib

    try:
        data = tomllib.loads(source.text)
    except (tomllib.TOMLDecodeError, RecursionError) as cause:
        hint = f"correct it there; text goes in straight double quotes, as in {_SAMPLES['rules']}"
        raise error("bad-config", f"{source.name} is not TOML: {cause}", hint) from None
    for key, value in data.items():
        if key not in _SAMPLES:
            hint = did_you_mean(key, _SAMPLES, f"use {listed(_SAMPLES, 'or')}")
            raise _fault(source, key, f"there is no setting `{key}`", hint)
        if not _is_well_formed(key, value):
            misplaced = [name for name in value if name in _SAMPLES] if isinstance(value, dict) else []
            hint = f"move `{misplaced[0]}` above [{key}]" if misplaced else f"write {_SAMPLES[key]}"
            raise _fault(source, key, f"`{key}` has a value of the wrong kind", hint)
    ignore = {pattern: tuple(codes) for pattern, codes in data.get("ignore", {}).items()}
    for code in (code for codes in ignore.values() for code in codes if code not in LINTS):
        hint = did_you_mean(code, LINTS, "give the code that a warning shows; errors cannot be ignored")
        raise _fault(source, code, f"`{code}` is not the code of a lint", hint)
    rules = _rules(source, data["rules"], reader) if "rules" in data else None
    folder = os.path.dirname(os.path.abspath(source.name))
    rules_path = os.path.join(folder, data["rules"].replace("\\", "/")) if "rules" in data else None
    return Config(folder, data.get("strict", False), tuple(data.get("exclude", ())), rules, ignore, rules_path)


def _is_well_formed(key: str, value: Any) -> bool:
    def is_texts(items: Any) -> bool:
        return isinstance(items, list) and all(isinstance(each, str) for each in items)

    if key == "ignore":
        return isinstance(value, dict) and all(is_texts(value[name]) and name not in _SAMPLES for name in value)
    return is_texts(value) if key == "exclude" else isinstance(value, bool if key == "strict" else str)


def _rules(source: Source, written: str, reader: FileReader) -> HouseRules:
    path = beside(source, written)
    if not reader.has(path):
        raise _fault(source, "rules", f"cannot read the rules in {path}: there is no such file", reader.missing_hint)
    treaty = without_errors(compile_source(reader.source(path), reader)).treaty
    return HouseRules(reader.identity(path), treaty.requirements, treaty.currency)


def _fault(source: Source, word: str, message: str, hint: str) -> HeliosError:
    """An error that marks the word where it first stands outside a comment."""
    found = re.search(rf"^[^#\n]*?({re.escape(word)})", source.text, re.MULTILINE)
    return error("bad-config", message, hint, Span(source, *(found.span(1) if found else (0, 0))))
