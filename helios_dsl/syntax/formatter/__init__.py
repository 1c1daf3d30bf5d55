"""One canonical layout for contract text. The result is checked before it is returned."""

from helios_dsl.diagnostics import HeliosError, Source, error
from helios_dsl.syntax.formatter.lines import page
from helios_dsl.syntax.formatter.sameness import content
from helios_dsl.syntax.parser import parse

__all__ = ["format_source"]


def format_source(source: Source) -> str:
    """The text with the same tree and the same comments. Raises if the source does not parse."""
    document = parse(source)
    if document.diagnostics:
        raise HeliosError(document.diagnostics)
    text = page(document)
    if text != source.text:
        again = parse(Source(source.name, text))
        if again.diagnostics or content(again) != content(document) or page(again) != text:
            message = f"the new layout of {source.name} failed the formatter's own check, so nothing was changed"
            hint = "this is a fault in Helios: please report it, with the file"
            raise error("formatter-fault", message, hint)
    return text
