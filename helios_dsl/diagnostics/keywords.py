"""A hint is written with the command's flags. Read anywhere but under the command, it has Python's keywords."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

_FLAG = r'(?<![\w"-])--(?P<name>[a-z]+(?:-[a-z]+)*)\b(?: (?P<value>"[^"]*"|\'[^\']*\'|[\w=.%+,-]*[\w=%]))?'
# These take NAME=VALUE, and are a dict under this keyword.
_DICTS = {"column": "columns", "select": "select", "rename": "rename"}
# These take a plain word. After any other flag, such a word is the rest of the sentence.
_WORDS = ("basis", "dates", "decimal", "method", "no-trend", "per", "repeats", "sample", "skip")
_SWITCHES = {"lossy": "lossy=True", "stream": "stream=True", "no-stream": "stream=False"}

# It is not a context variable, since a hint may be read on any of a run's threads.
_commands_running = 0


@contextmanager
def flag_hints() -> Iterator[None]:
    """The command runs inside this, and its hints keep their flags."""
    global _commands_running
    _commands_running += 1
    try:
        yield
    finally:
        _commands_running -= 1


def for_the_caller(hint: str, in_python: str | None = None) -> str:
    """`in_python` is for a hint whose flags have no keywords of the same names."""
    return hint if _commands_running else in_python or re.sub(_FLAG, _keyword, hint)


def _keyword(flag: re.Match[str]) -> str:
    name, value = flag["name"], flag["value"] or ""
    bare, rest = value.strip("\"'"), f" {value}" if value else ""
    if name in _SWITCHES:
        return _SWITCHES[name] + rest
    keyword = _DICTS.get(name, name.replace("-", "_"))
    if name in _DICTS and "=" in bare:
        key, _, given = bare.partition("=")
        return f"{keyword}={ {key: given or None}!r}"
    if name == "trial-range" and ".." in value:
        return f"{keyword}=({value.replace('..', ', ')})"
    if bare != value or (name in _WORDS and value not in ("", "and", "or") and not value.isupper()):
        return f"{keyword}={bare!r}"
    return f"{keyword}={value}" if value.isupper() or value[:1].isdigit() else f"{keyword}={rest}"
