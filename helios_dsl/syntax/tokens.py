"""Contract text as tokens, before any word is read as a keyword."""

import re
from collections.abc import Iterator
from functools import cache

from helios_dsl import limits
from helios_dsl.diagnostics import Source, Span, error
from helios_dsl.syntax.grammar import lark_parser
from helios_dsl.syntax.phrases import Token
from helios_dsl.text.currencies import CURRENCIES
from helios_dsl.text.numbers import MAGNITUDES

_SLIP_WORDS = re.compile(r"M&|(?i:all\s+perils\b)")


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
    strays = 0
    for match in _terminals().finditer(text):
        yield match.lastgroup or "STRAY", *match.span()
        strays += match.lastgroup is None
        if strays == limits.DIAGNOSTICS:
            return


@cache
def _terminals() -> re.Pattern[str]:
    """The grammar's terminals as one pattern, since Lark's `lex` builds a new lexer for every text."""
    # A keyword is found as a WORD.
    terminals = [each for each in lark_parser().terminals if not each.pattern.value.isalpha()]
    terminals.sort(key=lambda each: (-each.priority, -len(each.pattern.value)))
    return re.compile("|".join(f"(?P<{each.name}>{each.pattern.to_regexp()})" for each in terminals) + "|(?s:.)")


def _one_amount(first: Token, second: Token) -> bool:
    """`USD 10M`, `10M USD` and `10 million` are each one amount. `M&D` and `all perils` do not end one."""
    if first.kind == "NUMBER" and second.kind == "WORD":
        joined = second.text.upper() in CURRENCIES or second.text.lower() in MAGNITUDES
    else:
        joined = second.kind == "NUMBER" and first.text.upper() in CURRENCIES
    return (
        joined
        and not _SLIP_WORDS.match(second.span.source.text, second.span.start)
        and len(first.text) < 2 * limits.NUMBER_CHARACTERS
        and "#" not in first.span.source.text[first.span.end : second.span.start]
    )
