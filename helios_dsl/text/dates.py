"""Dates as people write them."""

import re
import unicodedata
from datetime import datetime
from typing import NamedTuple

_MONTH_NAMES = (
    "january januar janvier enero",
    "february februar février febrero",
    "march märz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august août agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
)
MONTHS = tuple(names.split()[0] for names in _MONTH_NAMES)
# Python and Arrow read this pattern alike.
TIME = r"(?:[Tt]|,? +)(\d\d?:\d\d(?::\d\d)?)(?:[.,]\d+)?([^,]*)$"
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_THREE = re.compile(r"([0-9]{1,4}|[^\W\d]+)[-/., 年]+([0-9]{1,2}|[^\W\d]+)[-/., 月]+([0-9]{1,4})[日.]?")
# Two-digit years below this are after 2000, as in POSIX.
PIVOT = 69


class Spelling(NamedTuple):
    """A date's fields. `order` is one such as `dmy`, or None where the spelling leaves it open."""

    fields: tuple[str, str, str]
    order: str | None

    def moment(self, order: str | None) -> datetime | None:
        by_letter = dict(zip(self.order or order or "", self.fields, strict=False))
        if set(by_letter) != set("dmy") or len(by_letter["y"]) not in (2, 4):
            return None
        year = int(by_letter["y"])
        if len(by_letter["y"]) == 2:
            year += 2000 if year < PIVOT else 1900
        try:
            return datetime(year, int(by_letter["m"]), int(by_letter["d"]))
        except ValueError:
            return None


def spelling_of(label: str) -> Spelling | None:
    """The fields of a date, or None if the label is no date. Any time of day is passed over."""
    text = _WEEKDAY.sub("", unicodedata.normalize("NFKC", re.sub(TIME, "", label[:80])).casefold().replace("–", "-"))
    text = re.sub(r"^([0-9]{4})([0-9]{2})([0-9]{2})(?:\.0)?$", r"\1-\2-\3", text)
    text = re.sub(r"^([0-9]{1,2})([a-z]{3})([0-9]{2,4})$", r"\1 \2 \3", text)
    if not (match := _THREE.fullmatch(re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", text))):
        return None
    first, middle, last = match.groups()
    order: str | None = "ymd" if len(first) == 4 else None
    if not first.isdecimal():
        first, order = _month(first), "mdy"
    elif not middle.isdecimal():
        middle, order = _month(middle), order or "dmy"
    return Spelling((first, middle, last), order) if first.isdecimal() and middle.isdecimal() else None


def _month(word: str) -> str:
    months = [n for n, names in enumerate(_MONTH_NAMES, 1) if any(name.startswith(word) for name in names.split())]
    return str(months[0]) if len(word) >= 3 and len(months) == 1 else ""
