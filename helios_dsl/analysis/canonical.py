"""A compiled file as one text, with its includes and its bound values taken in."""

import json
import os
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from helios_dsl import spec
from helios_dsl.analysis.lints import LINTS
from helios_dsl.analysis.lints.waivers import waived_codes
from helios_dsl.clauses import Compilation, compile_source
from helios_dsl.clauses.binding import without_errors
from helios_dsl.clauses.includes import beside, is_json
from helios_dsl.diagnostics import Source, error
from helios_dsl.files import DISK, FileReader, MappingReader
from helios_dsl.spec.json_form import Entry, to_json
from helios_dsl.spec.json_reading import entries_in, loaded
from helios_dsl.spec.writing import Writer, is_word
from helios_dsl.syntax.formatter import format_source
from helios_dsl.syntax.from_json import wording_of
from helios_dsl.syntax.to_spec import read_amount, read_file, read_let_value
from helios_dsl.terms.treaty import Quantity, Treaty
from helios_dsl.text.money import money_text, percent_text
from helios_dsl.text.numbers import decimal_text


def canonical_text(compilation: Compilation) -> str:
    """The file in the canonical layout. Of the comments, only the waivers are kept."""

    def write() -> str:
        text, currency = "".join(map(wording_of, _entries(compilation))), compilation.treaty.currency
        # The amount that settled the file's currency may be one that was replaced.
        if compilation.overrides and currency and _currency_of(text) != currency:
            text = f"currency {currency}\n{text}"
        return format_source(Source("<text>", text))

    return compilation.treaty.remembered("text", write)


def canonical_json(compilation: Compilation) -> dict[str, Any]:
    document = read_file(Source("<text>", canonical_text(compilation)))
    waived = waived_codes(document, LINTS)
    return to_json(Entry(each, waived.get(each.span, ())) for each in document.statements)


def bound_values(compilation: Compilation) -> Iterator[str]:
    """`retention = 20M`, for each `let` that was given a new value."""
    for let in compilation.wording.of_kind(spec.LetStatement):
        if let.name.text in compilation.overrides:
            yield Writer().statement(_bound(let, compilation)).removeprefix("let ")


def formatted(source: Source, reader: FileReader = DISK) -> str:
    """What `helios fmt` makes of a file. Raises its errors."""
    without_errors(compile_source(source, reader))
    if "\ufffd" in source.text:
        # Writing the file back would make the loss of those characters final.
        raise error("bad-encoding", f"{source.name} has characters that could not be read", "save it as UTF-8")
    if not is_json(source):
        return format_source(source)
    data = loaded(source)
    return json.dumps(data | to_json(entries_in(data, source.name)), indent=2, default=str) + "\n"


def plainest(treaty: Treaty, piece: spec.Spec) -> spec.Spec:
    """A value in quotes only if it needs them, and any other piece as it is."""
    if isinstance(piece, spec.ValueLiteral) and piece.kind in ("word", "string"):
        is_plain = is_word(piece.text) and piece.text not in treaty.lists
        return spec.ValueLiteral(piece.text, "word" if is_plain else "string")
    return piece


def _currency_of(text: str) -> str | None:
    return compile_source(Source("<text>", text), MappingReader({})).treaty.currency


def _entries(compilation: Compilation) -> Iterator[Entry]:
    wording = compilation.wording
    folder = os.path.dirname(wording.documents[0].source.name)
    waived = {span: codes for each in wording.documents for span, codes in waived_codes(each, LINTS).items()}

    def canonical(piece: spec.Spec) -> spec.Spec:
        match piece:
            # A model's file is named from the folder of the file that the model is in.
            case spec.CallSpec(arguments=(spec.QuotedText(text=path), *rest)):
                if os.path.dirname(piece.span.source.name) != folder and not os.path.isabs(path):
                    moved = os.path.relpath(beside(piece.span.source, path), folder or ".").replace(os.sep, "/")
                    return spec.CallSpec(piece.name, (spec.QuotedText(moved), *rest))
        return plainest(compilation.treaty, piece)

    for statement in wording.statements:
        if isinstance(statement, spec.LetStatement) and statement.name.text in compilation.overrides:
            statement = _bound(statement, compilation)
        yield Entry(spec.rewritten(statement, canonical), waived.get(statement.span, ()))


def _bound(let: spec.LetStatement, compilation: Compilation) -> spec.LetStatement:
    return spec.LetStatement(let.name, _bound_value(let, compilation), span=let.span)


def _bound_value(let: spec.LetStatement, compilation: Compilation) -> spec.Amount | spec.ValueList:
    name, treaty = let.name.text, compilation.treaty
    given = compilation.overrides[name]
    if isinstance(given, spec.ValueList):
        return given
    if not isinstance(given, str):
        return read_amount(Source(f"<{name}>", _spelled(treaty.parameters[name], treaty.currency)))

    def as_written(piece: spec.Spec) -> spec.Spec:
        """Puts what the file says for the name, where that stands in its own new value."""
        return let.value if piece == spec.Parameter(let.name) else piece

    return spec.rewritten(read_let_value(Source(f"<{name}>", given)), as_written)


def _spelled(quantity: Quantity, currency: str | None) -> str:
    """Wording that has exactly this value, and this unit."""
    kind, value = quantity
    if value is None:
        return "unlimited"
    is_decimal = Fraction(decimal_text(value)) == value
    size = abs(value) if is_decimal else Fraction(abs(value.numerator))
    text = percent_text(size) if kind == "ratio" else f"{currency} " * (kind == "money") + money_text(size)
    divisor = "" if is_decimal and kind != "either" else f" / {1 if is_decimal else value.denominator}"
    return "-" * (value < 0) + text + divisor
