"""What a name or a term stands for: its resolution, and its meaning in plain English."""

import re
from collections.abc import Iterator

from helios_dsl.analysis.explain.describing import quantity_text
from helios_dsl.analysis.explain.english import plain_english
from helios_dsl.clauses.compiler import Compilation
from helios_dsl.clauses.stream import words_of
from helios_dsl.diagnostics import listed
from helios_dsl.lsp.cursor import Cursor
from helios_dsl.terms.treaty import Treaty

# All that could start emphasis, code, a link, an image, HTML or mathematics.
_MARKUP = re.compile(r"[\\`*_\[\]<>&~|#$@]|:(?=//)|(?<=www)\.", re.IGNORECASE)


def paragraphs_at(compilation: Compilation, cursor: Cursor) -> list[str]:
    """The first is a heading. Inside a contract or a cover, anything but a name stands for the whole of it."""
    treaty, statement = compilation.treaty, cursor.phrases[0]
    if cursor.name in treaty.definitions or cursor.name in treaty.contracts:
        return list(_named(compilation, cursor.name or ""))
    if cursor.name or statement.kind not in ("contract", "cover", "bare"):
        return []
    name = statement.words[0].text if statement.words else "ceded"
    paragraphs = list(_named(compilation, name))
    return [*paragraphs[:1], *_layer_at(treaty, name, cursor), *paragraphs[1:]]


def as_markdown(paragraphs: list[str]) -> str:
    """Users' words reach these paragraphs, and must stay words."""
    heading, *rest = (_MARKUP.sub(r"\\\g<0>", " ".join(paragraph.split())) for paragraph in paragraphs)
    return "\n\n".join([f"**{heading}**", *rest])


def _named(compilation: Compilation, name: str) -> Iterator[str]:
    treaty = compilation.treaty
    if name in treaty.parameters:
        yield f"let {name} = {quantity_text(treaty.parameters[name])}"
    elif name in treaty.lists:
        yield f"let {name}"
        yield f"A list of values: {listed((value.text for value in treaty.lists[name]), most=50)}."
    elif name in treaty.programmes:
        yield f"programme {name}"
        yield f"It buys {listed(treaty.programmes[name].contracts, most=50)} together."
    elif name in treaty.models:
        yield f"model {name}"
        yield from (f"A source of losses: {words_of(source.span)}" for source in treaty.models[name].sources)
    elif named := treaty.contracts.get(name) or treaty.covers.get(name):
        contract = treaty.contracts.get(name)
        title = f' "{contract.title}"' if contract and contract.title else ""
        yield f"{'contract' if contract else 'cover'} {name}{title}"
        yield f"Resolution: {named.term.resolution}."
        yield " ".join(plain_english(compilation, name))


def _layer_at(treaty: Treaty, name: str, cursor: Cursor) -> Iterator[str]:
    named = treaty.contracts.get(name) or treaty.covers.get(name)
    for layer in named.layers if named else ():
        if any(phrase.span == layer.span for phrase in cursor.phrases):
            yield f"This layer reads amounts by {layer.input.resolution}, and pays by {layer.paid.resolution}."
