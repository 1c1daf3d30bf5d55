"""A file in the JSON form. It is written as wording and parsed, so that it meets every rule and limit of the text."""

from collections.abc import Sequence
from itertools import accumulate, zip_longest
from typing import Any

from helios_dsl import spec
from helios_dsl.diagnostics import Diagnostic, HeliosError, Source, Span, error
from helios_dsl.diagnostics.spans import KeyPaths
from helios_dsl.files import source_from_text
from helios_dsl.spec.json_form import Entry, fields_of
from helios_dsl.spec.json_reading import entries_in, loaded
from helios_dsl.spec.writing import Writer
from helios_dsl.syntax.literals import read_number
from helios_dsl.syntax.to_spec import read_file


def read_json(source: Source) -> spec.FileSpec:
    """A JSON file as a spec. A fault in the text raises nothing, and is in the `diagnostics`."""
    try:
        return read_data(loaded(source), source.name)
    except HeliosError as fault:
        return spec.FileSpec(source, (), (), fault.diagnostics, frozenset())


def read_data(data: object, name: str) -> spec.FileSpec:
    """Data as a spec. Its wording must parse to just what it says, so that no string can become wording."""
    entries, paths = entries_in(data, name), KeyPaths([])
    for number in spec.find(spec.NumberLiteral, *(entry.statement for entry in entries)):
        read_number(number)
    texts = list(map(wording_of, entries))
    source = source_from_text("".join(texts), name)._replace(paths=paths)
    for entry, text, end in zip(entries, texts, accumulate(map(len, texts)), strict=True):
        paths.places.append((end - len(text), end, entry.statement.span.path or ""))
    document = read_file(source)
    faults = document.diagnostics or _matched(entries, document, paths)
    if faults:
        raise HeliosError(faults)
    return document


def wording_of(entry: Entry) -> str:
    """A statement on a line of its own, below its waivers."""
    try:
        return "".join(f"# allow: {code}\n" for code in entry.allowed) + Writer().statement(entry.statement) + "\n"
    except RecursionError:
        raise spec.too_deep(entry.statement.span) from None


def _matched(entries: Sequence[Entry], document: spec.FileSpec, paths: KeyPaths) -> Sequence[Diagnostic]:
    """Gives each parsed piece the path of the one that was given. Returns the first difference, if there is one."""
    pairs = zip_longest((entry.statement for entry in entries), document.statements)
    stack: list[tuple[Any, Any, Span, str]] = [(*pair, Span(document.source, 0, 0), "") for pair in pairs][::-1]
    while stack:
        given, read, place, key = stack.pop()
        if isinstance(given, spec.Spec) and isinstance(read, spec.Spec):
            paths.places.append((read.span.start, read.span.end, given.span.path or ""))
        given, read = _plain(given), _plain(read)
        if isinstance(given, spec.Spec) and type(given) is type(read):
            paths.places.append((read.span.start, read.span.end, given.span.path or ""))
            kind: type = type(given)
            fields = reversed(fields_of(kind))
            stack += [(getattr(given, x.name), getattr(read, x.name), given.span, x.key) for x in fields]
        elif isinstance(given, tuple) and isinstance(read, tuple):
            stack += [(*pair, place, key) for pair in zip_longest(given, read)][::-1]
        elif given != read:
            place, key = (given.span, "") if isinstance(given, spec.Spec) else (place, key)
            message = f"{f'its `{key}`' if key else 'this'} cannot be said in the language"
            hint = "write what is meant as wording, and see the form that `to_dict()` gives it"
            return error("bad-json", message, hint, place).diagnostics
    return ()


def _plain(piece: object) -> object:
    """The piece without the brackets that writing adds, or the `and` of a single test that it drops."""
    while True:
        match piece:
            case spec.Bracketed(amount=inner) | spec.AllTests(tests=(inner,)) | spec.AnyTest(tests=(inner,)):
                piece = inner
            case _:
                return piece
