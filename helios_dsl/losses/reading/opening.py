"""From a path to a source: a file is known by its contents, and a folder is all its tables."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

import pyarrow as pa

from helios_dsl.diagnostics import error, listed, note, plural
from helios_dsl.files import HeldFile
from helios_dsl.losses.origin import FILE_SHIFT, Origin
from helios_dsl.losses.reading.cells import Cells, Piece, Request, TableSource
from helios_dsl.losses.reading.delimited import Delimited
from helios_dsl.losses.reading.local_file import local_file, narrowed, unreadable
from helios_dsl.losses.reading.options import ReadOptions
from helios_dsl.losses.reading.typed import Parquet, arrow_file_source, frame_source
from helios_dsl.losses.reading.workbook import Workbook
from helios_dsl.terms.predicates import column_key

_TABLE = re.compile(r"(?i)(\.(csv|tsv|txt|parquet|pq|feather|arrow|xls[xmb]?|ods|gz|bz2|xz|zst|zip))+$")
# What a file manager adds to the name of a duplicate.
_COPY = re.compile(r"(?i)(?: - | \(| )(?:copy|kopie|copie|copia)(?: \(?\d+)?\)?$")


def open_source(path: Any, options: ReadOptions) -> TableSource:
    if isinstance(path, HeldFile):
        return _open_file(path, options)
    if not isinstance(path, str | os.PathLike):
        return frame_source(path)
    name = os.fsdecode(path)
    return Folder(name, options) if name != "-" and os.path.isdir(name) else _open_file(name, options)


def _open_file(path: str | HeldFile, options: ReadOptions) -> TableSource:
    file = local_file(path)
    start = file.read(0, 512)
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return Workbook(file, options)
    if options.sheet is not None:
        raise error("bad-option", f"{file.name} is not a workbook, so it has no sheets", "leave out --sheet")
    if start.startswith(b"PAR1"):
        return Parquet(file)
    if start.startswith(b"ARROW1"):
        return arrow_file_source(file)
    file = narrowed(file)
    start = file.read(0, 512)
    # A description may hold a stray control character, but a heading does not.
    is_binary = re.match(rb"\0|[^\r\n]*[\x01-\x08]", start) or 8 * len(re.findall(rb"[\x01-\x08]", start)) > len(start)
    if is_binary or re.match(rb'\s*(\[\s*[{\[]|\{\s*"|<[?!a-zA-Z]|%PDF)', start):
        message = f"{file.name} is not a table of a kind that Helios reads"
        raise error("unknown-file-type", message, "save it as CSV, Parquet or a workbook")
    return Delimited(file, options)


class _FolderFile(NamedTuple):
    """How one file's rows become the folder's."""

    number: int
    # The folder's name for each column, and the file's own; a partition has none.
    own_names: Mapping[str, str | None]
    # From folders named as `peril=wind`.
    partitions: Mapping[str, str]
    origin: Origin

    def request(self, request: Request) -> Request:
        def own(names: Sequence[str]) -> list[str]:
            return [found for name in names if (found := self.own_names[name])]

        loss = self.own_names[request.loss] if request.loss else None
        columns = None if request.columns is None else own([*request.columns, *filter(None, [request.loss])])
        plain = None if request.plain is None else own(request.plain)
        return Request(columns, own(request.keys), loss, own(request.integers), own(request.floats), plain)

    def adopt(self, cells: Cells, request: Request) -> Cells:
        columns = {
            name: cells.table[own] if own else pa.repeat(self.partitions[column_key(name)], cells.size)
            for name, own in self.own_names.items()
            if request.columns is None or name in request.columns
        }
        shift, numbers = self.number << FILE_SHIFT, cells.origin.numbers
        origin = self.origin._replace(
            first=cells.origin.first + shift, numbers=None if numbers is None else numbers + shift
        )
        totals = tuple((number + shift, amount) for number, amount in cells.totals)
        return Cells(pa.table(columns), origin, cells.notes, totals)


def _read_again(member: _FolderFile, piece: Piece, request: Request) -> Cells:
    return member.adopt(piece(member.request(request)), request)


class Folder(TableSource):
    def __init__(self, name: str, options: ReadOptions) -> None:
        self.name = name
        paths, others = _tables_in(name)
        self.files = [str(path) for path in paths]
        self.members = sources = [_open_file(path, options) for path in self.files]
        units = [(source.name, "line" if isinstance(source, Delimited) else "row") for source in sources]
        self._members: list[_FolderFile] = []
        for number, (path, source) in enumerate(zip(paths, sources, strict=True)):
            own: dict[str, str | None] = {column_key(column): column for column in source.names}
            pairs = [part.split("=", 1) for part in path.relative_to(name).parent.parts if "=" in part]
            added = {key: unquote(value) for key, value in pairs if column_key(key) not in own}
            own |= dict.fromkeys(map(column_key, added))
            if not number:
                self.names = [*source.names, *added]
            if differing := own.keys() ^ set(map(column_key, self.names)):
                raise error(
                    "mixed-tables",
                    f"{source.name} and {sources[0].name} differ in the columns {listed(sorted(differing), most=5)}",
                    "name one file, or keep only the parts of one table in the folder",
                )
            partitions = {column_key(key): value for key, value in added.items()}
            by_name = {column: own[column_key(column)] for column in self.names}
            self._members.append(_FolderFile(number, by_name, partitions, Origin(name, files=units)))
        first = next((number for number, source in enumerate(sources) if source.head.num_rows), 0)
        self.head = self._members[first].adopt(Cells(sources[first].head, Origin()), Request()).table
        self.merged = {column: place for source in sources for column, place in source.merged.items()}
        self.decimal_point = all(source.decimal_point for source in sources)
        self.mixes_kinds = len({source.decimal_point for source in sources}) > 1
        self.cell_count = sum(source.cell_count for source in sources)
        self.chunk_count = sum(source.chunk_count for source in sources)
        message = f"read {plural(len(paths), 'file')} of {name} as one table: a trial or event id is the same in all"
        left_out = f"; left out {listed(others, most=5)}" if others else ""
        by_kind = {found.code: found for source in reversed(sources) for found in source.notes}
        self.notes = [note("folder", message + left_out), *by_kind.values()]

    def has_text(self, name: str) -> bool:
        own = (member.own_names[name] for member in self._members)
        return any(each is None or source.has_text(each) for each, source in zip(own, self.members, strict=True))

    def chunks(self, request: Request) -> Iterator[tuple[Cells, Piece | None]]:
        for member, source in zip(self._members, self.members, strict=True):
            for cells, piece in source.chunks(member.request(request)):
                yield member.adopt(cells, request), piece and partial(_read_again, member, piece)


def _tables_in(folder: str) -> tuple[list[Path], list[str]]:
    """The tables, with part-2 before part-10, and the names of the other files."""

    def refuse(cause: OSError) -> None:
        raise unreadable(cause.filename, cause)

    hidden = (".", "_", "~$")
    found: list[Path] = []
    others: list[str] = []
    for parent, folders, files in os.walk(folder, onerror=refuse):
        folders[:] = [name for name in folders if not name.startswith(hidden)]
        others += [name for name in folders if os.path.islink(os.path.join(parent, name))]
        for path in (Path(parent, name) for name in sorted(files) if not name.startswith(hidden)):
            if _TABLE.search(path.name) and not path.name.casefold().startswith(("readme", "licen")):
                found.append(path)
            else:
                others.append(path.name)
    if not found:
        raise error("empty-file", f"the folder {folder} has no tables", "put CSV or Parquet files in it")
    stems: dict[str, Path] = {}
    for path in found:
        if (twin := stems.setdefault(_COPY.sub("", _TABLE.sub("", str(path))), path)) != path:
            message = f"{twin} and {path} look like two copies of one table"
            raise error("mixed-tables", message, "name one of them, or rename one if both are to be read")
    return sorted(found, key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path))), others
