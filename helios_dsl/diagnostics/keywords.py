"""Hints that name a function's keywords, where the function has a command's flags as keywords."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import attrs

from helios_dsl.diagnostics.core import HeliosError

_is_command = ContextVar("is_command", default=False)
_MAPPINGS = {"column": "columns", "select": "select"}
_PAIR = re.compile(r'--(column|select) (?:"([^"=]+)=([^"]*)"|([^\s=]+)=([\w.+-]*))')
_FLAG = re.compile(r"(?<![\w-])--(?:no-(stream)|([a-z][a-z-]*))")
_ASIDE = re.compile(r" \(\w+=\S* in Python\)")


@contextmanager
def flag_hints() -> Iterator[None]:
    """A command calls the library inside this, and its hints keep their flags."""
    token = _is_command.set(True)
    try:
        yield
    finally:
        _is_command.reset(token)


@contextmanager
def keyword_hints() -> Iterator[None]:
    """Each error raised inside this names keywords in place of flags."""
    try:
        yield
    except HeliosError as fault:
        if not _is_command.get():
            fault.diagnostics = tuple(
                attrs.evolve(each, hint=each.hint and _with_keywords(each.hint)) for each in fault.diagnostics
            )
            fault.args = (fault.diagnostics,)
        raise


def _with_keywords(hint: str) -> str:
    hint = _PAIR.sub(
        lambda x: f"{_MAPPINGS[x[1]]}={{{x[2] or x[4]!r}: {x[3] or x[5] or None!r}}}", _ASIDE.sub("", hint)
    )
    return _FLAG.sub(lambda x: "stream=False" if x[1] else f"`{x[2].replace('-', '_')}=`", hint)
