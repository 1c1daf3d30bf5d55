"""The keywords of `read_losses` that a book applies to each table which it opens."""

import inspect
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from helios_dsl.diagnostics import Diagnostic, HeliosError, did_you_mean, error, listed
from helios_dsl.losses.event_table import EventTable
from helios_dsl.losses.layout import LossSource
from helios_dsl.losses.reading import read_losses
from helios_dsl.losses.reading.options import TRIAL_ROLES, checked_options

_KEYWORDS = [name for name in inspect.signature(read_losses).parameters if name not in ("path", "trials")]
_IN_HINT = re.compile(rf"(?<!\S)({'|'.join(_KEYWORDS)})=")


def checked_reading(reading: object) -> Mapping[str, Any]:
    if not isinstance(reading, Mapping):
        raise error("bad-option", f"reading is {reading!r}", "give a dict, such as {'decimal': 'comma'}")
    for name in (each for each in reading if each not in _KEYWORDS):
        hint = did_you_mean(str(name), _KEYWORDS, f"it takes {listed(_KEYWORDS, most=len(_KEYWORDS))}")
        hint = "give it to helios.portfolio itself" if name == "trials" else hint
        raise error("bad-option", f"reading has no keyword `{name}`", hint)
    return reading


def table_at(path: os.PathLike[str], trials: int | None, reading: Mapping[str, Any]) -> LossSource | EventTable:
    """What is said of trials is for the book's other tables, if this is an event table."""
    try:
        return read_losses(path, trials=trials, **reading)
    except HeliosError:
        given = checked_options(columns=reading.get("columns")).columns
        roles = {role: name for role, name in given.items() if role not in TRIAL_ROLES}
        if reading.get("trial_range") is not None or roles != given:
            others: dict[str, Any] = {**reading, "trial_range": None, "columns": roles}
            with suppress(HeliosError):
                if isinstance(table := read_losses(path, trials=trials, **others), EventTable):
                    return table
        raise


def with_reading_hint(found: Diagnostic) -> Diagnostic:
    """In Python, a reader's hint names a keyword that `portfolio` takes only inside `reading`."""
    if not (keyword := _IN_HINT.search(found.hint or "")):
        return found
    return found._replace(hint=f"{found.hint} (for a book's files, in reading={{'{keyword[1]}': ...}})")
