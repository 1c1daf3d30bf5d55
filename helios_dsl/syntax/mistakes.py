"""What to say when text does not parse. Where a slip's words are the cause, `rewording.py` improves the hint."""

import re
from collections.abc import Collection, Sequence

from helios_dsl.diagnostics import HeliosError, Source, Span, did_you_mean, error, listed, nearest
from helios_dsl.syntax.grammar import lark_parser
from helios_dsl.syntax.phrases import Phrase, Token
from helios_dsl.syntax.vocabulary import STATEMENTS, keywords

_UNSUPPORTED = (
    (r"funds withheld|experience", "a funds withheld or experience account", "a profit commission may stand in for it"),
    (r"interest", "interest", "leave it out: no amount in Helios has a date of payment"),
    (r"(payment|payout) patterns?", "a payment pattern", "leave it out: no amount in Helios has a date of payment"),
)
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
_OPERATORS = {"==": "=", "<>": "!=", "=<": "<=", "=>": ">=", "≠": "!=", "&": "and", "|": "or", "//": "#", "[": "("}
_CHAIN_STARTS = {"RISK", "OCCURRENCE", "AGGREGATE"}


def syntax_error(
    source: Source, tokens: Sequence[Token], start: int, position: int, fed: Sequence[str], accepted: Collection[str]
) -> HeliosError:
    """The statement began at `start`, took tokens read as `fed`, and cannot take the one at `position`."""
    found = tokens[position] if position < len(tokens) else None
    if found and found.kind == "WORD" and keywords().get(found.text.lower()) in STATEMENTS and "LET" not in accepted:
        found = None if found.span.line > tokens[position - 1].span.line else found
    last = tokens[position - 1] if position > start else None
    if found and (unsupported := _unsupported(tokens[max(start, position - 2) : position + 6], found)):
        return unsupported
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
    if found and (in_model := _model_mistake(found, last, fed)):
        return in_model
    # A misspelt keyword is taken for a name, so the fault often shows one word later.
    if last and fed[-1] == "NAME" and found and found.kind in ("NUMBER", "WORD") and fed[-2:-1] != ["XS"]:
        spelling = nearest(last.text, keywords(), most=1, cutoff=0.75)
        if spelling and spelling[0] != last.text.lower():
            return error(
                "unknown-keyword", f"`{last.text}` is not a keyword", f"did you mean `{spelling[0]}`?", last.span
            )
    expected = _expected(accepted)
    if found is None:
        span = last.span if last else Span(source, 0, 0)
        after = f" after `{last.text}`" if last else ""
        return error("unfinished-statement", f"something is missing{after}", f"add {expected}", span)
    if found.kind == "WORD" and found.text.lower() not in keywords():
        fitting = [word for word, kind in keywords().items() if kind in accepted]
        spelling = (
            ["xs"] if found.text.lower() in ("x", "sx") and "XS" in accepted else nearest(found.text, fitting, 1, 0.7)
        )
        if spelling:
            return error(
                "unknown-keyword", f"`{found.text}` is not a keyword", f"did you mean `{spelling[0]}`?", found.span
            )
    hint = _hint(found, last, fed, accepted) or f"expected {expected}"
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


def _unsupported(nearby: Sequence[Token], found: Token) -> HeliosError | None:
    words = [token for token in nearby if token.span.line == found.span.line and token.kind != "STRING"]
    text = " ".join(token.text.lower() for token in words)
    for pattern, clause, hint in _UNSUPPORTED:
        if match := re.search(rf"\b({pattern})\b", text):
            span = words[min(text.count(" ", 0, match.start()), len(words) - 1)].span
            return error("unsupported-clause", f"{clause} is unsupported in this version", hint, span)
    return None


def _model_mistake(found: Token, last: Token | None, fed: Sequence[str]) -> HeliosError | None:
    if last and found.text == ":" and last.kind == "NUMBER" and "," in last.text and "COLON" in fed:
        hint = f"put a space after the comma between two pairs, as in `{', '.join(last.text.rsplit(',', 1))}`"
        return error("ambiguous-comma", f"`{last.text}` is read as one number", hint, last.span)
    if found.kind == "NUMBER" and list(fed[-2:]) == ["RPAR", "OF"] and _closes_a_call(fed[:-1]):
        hint = (
            f"for claims of one size, write `discrete({found.text}: 100%)`; "
            "otherwise name a family, as in `lognormal(mean = 5000, sd = 2000)`"
        )
        return error("syntax", f"`{found.text}` is an amount, not a law of claim sizes", hint, found.span)
    return None


def _closes_a_call(fed: Sequence[str]) -> bool:
    depth = 0
    for place in reversed(range(1, len(fed))):
        depth += (fed[place] == "RPAR") - (fed[place] == "LPAR")
        if not depth:
            return fed[place - 1] == "NAME"
    return False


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
        kinds -= _opening_kinds()
        closing.append("a new statement")
    if "PREMIUM" in kinds and "PLACED" in kinds:
        kinds -= {"PREMIUM", "MINIMUM", "DEPOSIT", "PLACED", "COMMISSION", "PROFIT", "LOSS", "BROKERAGE", "NO"}
        kinds -= {"SWING", "ADDITIONAL", "EXPENSE", "EFFECTIVE"}
        closing.insert(0, "a clause such as `premium`")
    literal = {terminal.name: f"`{terminal.pattern.value}`" for terminal in lark_parser().terminals}
    described += sorted(_DESCRIPTIONS.get(kind) or literal[kind] for kind in kinds)
    return listed([*described, *closing], "or", most=20) or "nothing more"


def _opening_kinds() -> set[str]:
    return lark_parser().parse_interactive("", start="start").accepts()


def _hint(found: Token, last: Token | None, fed: Sequence[str], accepted: Collection[str]) -> str | None:
    text = found.span.source.text
    for wrong, right in _OPERATORS.items():
        if text.startswith(wrong, found.span.start) or (last and last.text + found.text == wrong):
            return f"write `{right}`"
    word = found.text.lower()
    if found.kind == "STRAY" and found.text in "\"'“‘":
        return "close the quotation on the same line"
    if found.kind == "NUMBER" and last and last.kind == "NUMBER":
        if re.fullmatch(r"[0-9]{3}", found.text):
            groups = re.findall(r"^[0-9]{3}(?:\s[0-9]{3}\b)*", text[found.span.start : found.span.start + 40])[0]
            return f"write the amount without spaces, as in `{'_'.join([last.text, *groups.split()])}`"
        return "put `xs` between a limit and its attachment, or a comma between the items of a list"
    if found.kind == "NUMBER" and (last is None or set(accepted) >= _CHAIN_STARTS):
        return (
            f"say what the layer applies to: `risk`, `occurrence` or `aggregate`, as in `occurrence {found.text} ...`"
        )
    if word in ("with", "aad", "aal", "reinstatement", "reinstatements") and "LET" in accepted:
        return "options follow their term directly, as `with ... and ...`, before any `on`, `where` or clause"
    if word in ("where", "during", "on") and "LET" in accepted:
        return f"`{word}` belongs to a chain, and comes before clauses such as `premium` and `placed`"
    if found.kind in ("TIMES", "DIVIDE") or (found.kind == "NUMBER" and fed[-1] in ("PLUS", "MINUS")):
        return "put arithmetic in brackets, as in `(2 * 5M)`"
    if found.kind == "WORD" and fed[-2:] in (["EQUAL", "WORD"], ["COMMA", "WORD"], ["WORD", "MINUS"]):
        return 'put a value of several words in quotes, as in `"New York"`'
    if found.kind == "WORD" and "NAME" in accepted and word in keywords() and "LET" not in accepted:
        return f"`{found.text}` is a keyword; expected {_expected(accepted)}"
    return None
