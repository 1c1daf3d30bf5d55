"""OED's files, in CSV as people save it or in Parquet."""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from helios_dsl import limits
from helios_dsl.diagnostics import HeliosError, error, listed, nearest
from helios_dsl.files import decode, read_start
from helios_dsl.oed.findings import OedFindings, shown
from helios_dsl.text.dates import TIME, spelling_of
from helios_dsl.text.numbers import NUMERALS, bare_numeral
from helios_dsl.text.spreadsheet import unguarded

_LINES_BEFORE_HEADER = 50
# The names of 2019, with their own spelling of "occurrence".
_OLDER_NAMES = {
    "AggLimit": "AggregateLimit",
    "AggAttachment": "AggregateAttachmentPoint",
    "ReinsPeril": "ReinsPerilCode",
    "Reinstatement": "ReinstatementNumber",
    "OccFranchiseDed": "OccurenceFranchiseDed",
    "OccReverseFranchise": "OccurenceReverseFranchise",
}
# Words in the name of an unknown column that say that it holds a term, or in a scope file that it narrows the scope.
_TERM = "limit|attach|deduct|franchise|retention|excess|percent|share|reinstate|peril|period|inuring"
_NARROWING = "number|code|group|tag|country|region|state|lineofbusiness"


class Line(NamedTuple):
    """One row. `cells` holds its filled cells, by the specification's names for them."""

    path: str
    row: int
    cells: Mapping[str, str]
    # The decimal marks that the file may be using.
    points: Sequence[str]

    def text(self, field: str) -> str:
        return self.cells.get(field, "")

    def fault(self, field: str, cause: str, hint: str) -> HeliosError:
        value = shown(self.cells[field]) if field in self.cells else "blank"
        return error("bad-field", f"{self.path}, line {self.row}: {field} is {value}, {cause}", hint)

    def choice(self, field: str, allowed: Sequence[str], default: str | None = None) -> str:
        value = self.text(field).upper()
        if value in allowed:
            return value
        if value or default is None:
            raise self.fault(field, "which OED does not allow", f"write {listed(allowed, 'or')}")
        return default

    def amount(self, field: str, default: int = 0) -> Fraction:
        if self.text(field).endswith("%"):
            raise self.fault(field, "which is a percentage", "give a plain number")
        return self.number(field, self.cells[field]) if field in self.cells else Fraction(default)

    def part(self, field: str, default: int) -> Fraction:
        value = self.number(field, self.cells[field], is_part=True) if field in self.cells else Fraction(default)
        if value > 1:
            raise self.fault(field, "which is more than the whole", "OED's percents are fractions: 12% is 0.12")
        return value

    def integer(self, field: str) -> int:
        value = self.amount(field)
        if field not in self.cells or value.denominator != 1:
            raise self.fault(field, "but it must be a whole number", "give a whole number")
        return int(value)

    def number(self, field: str, text: str, *, is_part: bool = False) -> Fraction:
        readings = {value for point in self.points if (value := _number(text, point)) is not None}
        if not readings:
            hint = "write digits, as in 1500000.50, or leave the cell blank"
            raise self.fault(field, "which is not a number of 0 or more", hint)
        if len(readings) > 1 and not is_part:
            raise self.fault(field, "whose mark may be a decimal or a thousands mark", "write it with no grouping")
        if min(readings) > limits.LARGEST_AMOUNT:
            raise self.fault(field, f"which is past the limit of {limits.LARGEST_AMOUNT:.0e}", "for no limit, write 0")
        return min(readings)

    def day(self, field: str) -> date | None:
        if field not in self.cells:
            return None
        readings = _days(self.cells[field])
        if len(readings) != 1:
            cause = "which may have the day or the month first" if readings else "which is not a date"
            raise self.fault(field, cause, "write year-month-day, as in 2026-06-01")
        return readings.pop()


def read_sheet(path: str, fields: Sequence[str], numeric: Collection[str], findings: OedFindings) -> list[Line]:
    lines = io.StringIO(_read_text(path), newline="").readlines()
    start, delimiter = _find_header(path, lines)
    rows = _rows(path, lines, start, delimiter)
    _, header = next(rows)
    known = {_key(name): field for field in fields for name in (field, _OLDER_NAMES.get(field, field))}
    names = [known.get(_key(name), name) for name in header]
    if twice := [field for field in fields if names.count(field) > 1]:
        raise error("bad-header", f"{path} has the column {twice[0]} twice", "keep one")
    width = max(index for index, name in enumerate(names) if name) + 1
    found: list[tuple[int, dict[str, str]]] = []
    for number, row in rows:
        if any(row[width:]):
            message = f"{path}, line {number} has more cells than the header has columns"
            raise error("bad-row", message, f"put quotes round any value that holds {delimiter!r}")
        if any(row) and row != header:
            if len(row) < width:
                message = f"{path} has rows with fewer cells than the header; their last fields are read as blank"
                findings.warn("short-row", message, "check that the file was not cut short")
            found.append((number, {name: unguarded(cell) for name, cell in zip(names, row, strict=False) if cell}))
    _name_unknown_columns(path, [cells for _, cells in found], names, fields, findings)
    points = _decimal_points((cells[field] for _, cells in found for field in numeric if field in cells), delimiter)
    return [Line(path, number, cells, points) for number, cells in found]


def _read_text(path: str) -> str:
    data = read_start(path, limits.OED_FILE_BYTES + 1)
    if len(data) > limits.OED_FILE_BYTES:
        raise _too_large(path)
    if data.startswith(b"PAR1"):
        return _parquet_as_csv(path, data)
    if data.startswith((b"PK\3\4", b"\x1f\x8b", b"\xd0\xcf\x11\xe0")):
        raise error("unreadable-file", f"{path} is a workbook or an archive", "save the table as CSV")
    return decode(data).replace("\ufeff", "").rstrip("\x1a")


def _parquet_as_csv(path: str, data: bytes) -> str:
    import pyarrow.csv
    import pyarrow.parquet

    text = io.BytesIO()
    try:
        table = pyarrow.parquet.ParquetFile(io.BytesIO(data))
        # pandas stores its row labels as a column.
        names = [name for name in table.schema_arrow.names if not name.startswith("__index_level_")]
        for batch in table.iter_batches(columns=names):
            pyarrow.csv.write_csv(batch, text, pyarrow.csv.WriteOptions(include_header=not text.tell()))
            if text.tell() > limits.OED_FILE_BYTES:
                raise _too_large(path)
    except (pyarrow.ArrowException, OSError) as cause:
        raise error("unreadable-file", f"{path} cannot be read as Parquet: {cause}", "export it again") from None
    return decode(text.getvalue(), "utf-8") or ",".join(names)


def _too_large(path: str) -> HeliosError:
    message = f"{path} is larger than the limit of {limits.OED_FILE_BYTES:,} bytes"
    return error("limit-exceeded", message, "check that this is a reinsurance file, not a location file")


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()


def _find_header(path: str, lines: Sequence[str]) -> tuple[int, str]:
    for index, line in enumerate(lines[:_LINES_BEFORE_HEADER]):
        delimiter = max(",;\t|", key=line.count)
        if "reinsnumber" in map(_key, line.split(delimiter)):
            return index, delimiter
    hint = "give OED's reinsurance info file, then its scope file, as CSV with a header"
    raise error("missing-column", f"there is no column ReinsNumber in {path}", hint)


def _rows(path: str, lines: Sequence[str], start: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for row in reader:
            yield start + reader.line_num, [cell.strip() for cell in row]
    except csv.Error as cause:
        message = f"{path}, line {start + reader.line_num} cannot be read as CSV: {cause}"
        raise error("bad-row", message, "look for a quote that is not closed") from None


def _name_unknown_columns(
    path: str, rows: Sequence[Mapping[str, str]], names: Sequence[str], fields: Sequence[str], findings: OedFindings
) -> None:
    absent = [field for field in fields if field not in names]
    telling = _TERM if "ReinsType" in fields else f"{_TERM}|{_NARROWING}"
    for name in dict.fromkeys(name for name in names if name not in fields):
        if not (values := {cells[name] for cells in rows if name in cells}):
            continue
        message = f"{path} has the column {shown(name)}, which is no field of this OED file"
        if meant := nearest(_key(name), absent, most=1, cutoff=0.75):
            findings.omit(message, f"if it is {meant[0]}, name it so", "it is left out")
        elif re.search(telling, _key(name)) and any(_number(value, "point") != 0 for value in values):
            findings.omit(message, "by its name it changes what is paid: give it OED's name", "it is left out")
        else:
            findings.warn("left-out", f"{message}; it is left out")


def _number(text: str, point: str) -> Fraction | None:
    numeral = bare_numeral(unicodedata.normalize("NFKC", text).strip(), point)
    return Fraction(numeral) if numeral and len(text) <= limits.NUMBER_CHARACTERS and numeral[0] != "-" else None


def _decimal_points(numbers: Iterable[str], delimiter: str) -> list[str]:
    """The one mark that every number of the file fits, else both."""
    distinct = set(numbers)
    fitting = [point for point in NUMERALS if all(_number(text, point) is not None for text in distinct)]
    return fitting[: 1 if delimiter == "," else 2] or list(NUMERALS)


def _days(text: str) -> set[date]:
    """Each day that the text may mean. It has a year of four digits, and no time of day but midnight."""
    spelling, time = spelling_of(text), re.search(TIME, text)
    if not spelling or max(map(len, spelling.fields)) < 4 or (time and re.search("[1-9]", time[0])):
        return set()
    moments = map(spelling.moment, ["dmy"] if "." in re.sub(TIME, "", text) else ["dmy", "mdy"])
    return {moment.date() for moment in moments if moment and 1000 <= moment.year < 9998}
