"""Contract text as tokens, before any word is read as a keyword."""

from collections.abc import Iterator

import lark

from helios_dsl import limits
from helios_dsl.diagnostics import Source, Span, error
from helios_dsl.syntax.grammar import lark_parser
from helios_dsl.syntax.phrases import Token
from helios_dsl.syntax.vocabulary import CURRENCIES, MAGNITUDES


def tokenize(source: Source) -> tuple[list[Token], list[Token]]:
    """The tokens, and apart from them the comments. A character that fits nothing is a STRAY token."""
    tokens: list[Token] = []
    comments: list[Token] = []
    brackets: list[bool] = []
    for kind, start, end in _lexemes(source.text):
        if kind == "SPACE":
            continue
        text = source.text[start:end]
        token = Token("WORD" if text.isidentifier() else kind, text, Span(source, start, end))
        if kind == "COMMENT":
            comments.append(token)
        elif tokens and _one_amount(tokens[-1], token):
            span = tokens[-1].span.through(token.span)
            tokens[-1] = Token("NUMBER", span.text, span)
        else:
            if kind == "LPAR":
                brackets.append([each.text.lower() for each in tokens[-2:]] in (["lesser", "of"], ["greater", "of"]))
            elif kind == "RPAR" and brackets:
                brackets.pop()
            elif kind == "COMMA" and brackets and brackets[-1]:
                token = token._replace(kind="NEXT_ARGUMENT")
            elif text == "@" and len(tokens) > 1 and tokens[-2].kind == "NEXT_ARGUMENT":
                tokens[-2] = tokens[-2]._replace(kind="COMMA")
            tokens.append(token)
        if len(tokens) > limits.CONTRACT_WORDS:
            raise error(
                "limit-exceeded",
                f"{source.name} has more words than the limit of {limits.CONTRACT_WORDS:,}",
                "split it into separate programmes",
                token.span,
            )
    return tokens, comments


def _lexemes(text: str) -> Iterator[tuple[str, int, int]]:
    offset = 0
    for _ in range(limits.DIAGNOSTICS):
        try:
            for lexeme in lark_parser().lex(text[offset:], dont_ignore=True):
                start = offset + (lexeme.start_pos or 0)
                yield lexeme.type, start, start + len(lexeme)
            return
        except lark.UnexpectedCharacters as stray:
            offset += (stray.pos_in_stream or 0) + 1
            yield "STRAY", offset - 1, offset


def _one_amount(first: Token, second: Token) -> bool:
    """`USD 10M`, `10M USD` and `10 million` are each one amount."""
    if first.kind == "NUMBER" and second.kind == "WORD":
        joined = second.text.upper() in CURRENCIES or second.text.lower() in MAGNITUDES
    else:
        joined = second.kind == "NUMBER" and first.text.upper() in CURRENCIES
    return (
        joined
        and len(first.text) < 2 * limits.NUMBER_CHARACTERS
        and "#" not in first.span.source.text[first.span.end : second.span.start]
    )
