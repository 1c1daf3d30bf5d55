"""The error for text that does not parse. Hints on particular words come from `market_phrasings.py`."""

from collections.abc import Collection, Sequence

from helios_dsl.diagnostics import HeliosError, Source, Span, did_you_mean, error, listed, nearest
from helios_dsl.syntax.grammar import lark_parser
from helios_dsl.syntax.market_phrasings import MISPLACED, MISTYPED, SEE_THE_MANUAL, UNSUPPORTED, Phrasing, compiled
from helios_dsl.syntax.phrases import Phrase, Token
from helios_dsl.syntax.vocabulary import STATEMENTS, keywords, openers

_DESCRIPTIONS = {
    "NUMBER": "an amount",
    "NAME": "a name",
    "WORD": "a word",
    "STRING": "text in quotes",
    "DATE": "a date such as 2026-06-01",
    "ORDER": "`<`, `<=`, `>`, `>=`",
    "PLUS": "`+`",
    "MINUS": "`-`",
    "TIMES": "`*`",
    "NEXT_ARGUMENT": "`,`",
}
_CHAIN_STARTS = {"RISK", "OCCURRENCE", "AGGREGATE"}


def syntax_error(
    source: Source, tokens: Sequence[Token], start: int, position: int, fed: Sequence[str], accepted: Collection[str]
) -> HeliosError:
    """The statement began at `start`, took tokens read as `fed`, and cannot take the one at `position`."""
    found = tokens[position] if position < len(tokens) else None
    if found and found.kind == "WORD" and keywords().get(found.text.lower()) in STATEMENTS and "LET" not in accepted:
        found = None if found.span.line > tokens[position - 1].span.line else found
    last = tokens[position - 1] if position > start else None
    nearby = [
        each for each in tokens[max(start, position - 2) : position + 6] if found and each.span.line == found.span.line
    ]
    if advice := _advice(UNSUPPORTED, nearby):
        return error("unsupported-clause", f"`{advice[0].text}` is unsupported in this version", advice[1], advice[0])
    if last and list(fed[-2:]) in (["WITH", "NAME"], ["AND", "NAME"]) and "REINSTATEMENT" in accepted:
        # A word that starts no option is taken for a count of reinstatements.
        options = ("aad", "aal", "occurrence", "reinstatements", "annual")
        hint = "the options are `occurrence limit`, `aad`, `aal`, `at least 2 risks` and `2 reinstatements at 100%`"
        return error(
            "syntax", f"no option starts with `{last.text}`", did_you_mean(last.text, options, hint), last.span
        )
    if last and fed[-2:] == ["ALLOCATED", "NAME"] and last.text.lower() in keywords():
        hint = f"put the chain in brackets, as in `allocated ({last.text} ...)`"
        return error("syntax", "`allocated` takes a name or a chain in brackets", hint, last.span)
    if found and last and found.text == ":" and last.kind == "NUMBER" and "," in last.text and "COLON" in fed:
        hint = f"put a space after the comma between two pairs, as in `{', '.join(last.text.rsplit(',', 1))}`"
        return error("ambiguous-comma", f"`{last.text}` is read as one number", hint, last.span)
    # A misspelt keyword is taken for a name, so the fault often shows one word later.
    if last and fed[-1] == "NAME" and found and found.kind in ("NUMBER", "WORD") and fed[-2:-1] != ["XS"]:
        spelling = nearest(last.text, keywords(), most=1, cutoff=0.75)
        if spelling and spelling[0] != last.text.lower() and abs(len(spelling[0]) - len(last.text)) < 3:
            return error(
                "unknown-keyword", f"`{last.text}` is not a keyword", f"did you mean `{spelling[0]}`?", last.span
            )
    expected = _expected(accepted)
    if found is None:
        span = last.span if last else Span(source, 0, 0)
        after = f" after `{last.text}`" if last else ""
        return error("unfinished-statement", f"something is missing{after}", f"add {expected}", span)
    if found.kind == "WORD" and found.text.lower() not in keywords():
        # A statement is seldom begun in the middle of a line.
        kinds = set(accepted) - set(STATEMENTS if last and last.span.line == found.span.line else ())
        fitting = [word for word, kind in keywords().items() if kind in kinds]
        spelling = (
            ["xs"] if found.text.lower() in ("x", "sx") and "XS" in accepted else nearest(found.text, fitting, 1, 0.7)
        )
        if spelling:
            return error(
                "unknown-keyword", f"`{found.text}` is not a keyword", f"did you mean `{spelling[0]}`?", found.span
            )
    is_keyword = found.text.lower() in keywords() and "NAME" in accepted and "LET" not in accepted
    advice = _advice((*MISTYPED, *(MISPLACED if "LET" in accepted else ())), [found])
    hint = advice[1] if advice else f"`{found.text}` is a keyword; " * is_keyword + f"expected {expected}"
    if not advice and found.kind == "WORD" and "PLACED" in accepted and "LET" in accepted:
        hint += f"; {SEE_THE_MANUAL}"
    shown = found.text if found.text.isprintable() else ascii(found.text)[1:-1]
    return error("syntax", f"`{shown[:60]}` does not belong here", hint, found.span)


def ambiguous_commas(root: Phrase) -> None:
    """Refuse `100,200` wherever it could be one number or two."""
    for phrase in root.descendants():
        if not isinstance(phrase, Phrase):
            continue
        if phrase.kind in ("pair", "value_list", "extreme_amount") or (
            phrase.has("IN") and phrase.kind != "attachment"
        ):
            listed_items = phrase.phrases
        elif phrase.kind in ("example", "scenario") and not phrase.has("SEMICOLON"):
            listed_items = [loss.phrases[0] for loss in phrase.phrases if loss.kind == "loss"]
        else:
            continue
        for token in (word for item in listed_items if item.kind in ("number", "value") for word in item.words):
            if token.kind == "NUMBER" and "," in token.text:
                raise error(
                    "ambiguous-comma",
                    f"in a list, `{token.text}` could be one number or several",
                    f"write `{token.text.replace(',', ', ')}` or `{token.text.replace(',', '_')}`",
                    token.span,
                )


def _advice(phrasings: Sequence[Phrasing], tokens: Sequence[Token]) -> tuple[Span, str] | None:
    """The words and the hint of the first phrasing that lies on one of these tokens."""
    spans = [token.span for token in tokens if token.kind != "STRING"]
    for phrasing in phrasings if spans else ():
        source = spans[0].source
        for match in compiled(phrasing.pattern).finditer(source.text, spans[0].start - 80, spans[-1].end + 80):
            start, end = match.span("at" if "at" in match.groupdict() else 0)
            if any(start < span.end and span.start < end for span in spans):
                hint = (
                    phrasing.doubt.format_map(match.groupdict())
                    if phrasing.doubt
                    else f"write `{phrasing.read(match, 0)}`"
                )
                return Span(source, start, end), hint
    return None


def _expected(accepted: Collection[str]) -> str:
    kinds = set(accepted) - {"$END", "X_S", "AND_ALSO"}
    described = []
    if "UNLIMITED" in kinds:
        kinds -= {"UNLIMITED", "NUMBER", "NAME", "LPAR", "MINUS", "LESSER", "GREATER"}
        described.append("an amount")
    if kinds >= _CHAIN_STARTS and "LET" not in kinds:
        return "a term such as `occurrence 10M xs 5M`, `subject`, `net of ...` or the name of a contract"
    closing = []
    if "LET" in kinds:
        kinds -= openers()
        closing.append("a new statement")
    if "PREMIUM" in kinds and "PLACED" in kinds:
        kinds -= {"PREMIUM", "MINIMUM", "DEPOSIT", "PLACED", "COMMISSION", "PROFIT", "LOSS", "BROKERAGE", "NO"}
        kinds -= {"SWING", "ADDITIONAL", "EXPENSE", "EFFECTIVE"}
        closing.insert(0, "a clause such as `premium`")
    literal = {terminal.name: f"`{terminal.pattern.value}`" for terminal in lark_parser().terminals}
    described += sorted(_DESCRIPTIONS.get(kind) or literal[kind] for kind in kinds)
    return listed([*described, *closing], "or", most=20) or "nothing more"
