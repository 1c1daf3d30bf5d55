"""Hints that give a faulty statement back in the words of the language."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple, assert_never

import attrs

from helios_dsl import spec
from helios_dsl.diagnostics import Diagnostic, Source, Span, listed
from helios_dsl.syntax.market_phrasings import PHRASINGS, SLOTS, Circumstance, Phrasing
from helios_dsl.syntax.phrases import Token
from helios_dsl.syntax.to_spec import read_file
from helios_dsl.syntax.tokens import tokenize
from helios_dsl.syntax.vocabulary import DEFINITIONS, STATEMENTS, keywords

# Longer statements, and later ones, keep their plain hints, so that bad input stays quick.
_CHARACTERS = 1_500
_CHARACTERS_IN_ALL = 4_000
# The errors that a slip's words may cause anywhere in the statement, and those that they cause only where they stand.
_GRAMMAR_CODES = {"syntax", "unknown-keyword", "unfinished-statement", "bare-cover"}
_LOCAL_CODES = {"unknown-name", "unpriced-reinstatement", "misplaced-option", "needs-brackets", "cycle"}
_NAMING = {*map(str.lower, DEFINITIONS), "treaty", "layer"}
_OPENING = re.compile(
    rf"(?im)^(?:[ \t]*+(?P<keyword>{'|'.join(STATEMENTS)})\b|(?:treaty|layer) +\w+ *[=:]|(?P<name>\w++) *+=(?!=))"
)
_BEFORE_A_COLUMN = {"where", "and", "or", "not", "(", "excluding"}
# The grammar takes these clauses twice, but a contract does not.
_ONCE = ("placed", "brokerage")
_MASK = re.compile(r"«\w(\d+)»")


class Fix(NamedTuple):
    """New text for a span, after which the statement parses and means what its writer's words do."""

    span: Span
    text: str


class _Suggestion(NamedTuple):
    hint: str
    # The words that it is about.
    span: Span
    fix: Fix | None


def reworded(
    diagnostics: Iterable[Diagnostic], lets: Collection[str], several_years: bool
) -> tuple[list[Diagnostic], dict[Diagnostic, Fix]]:
    """The diagnostics, with one error for all that a statement's market phrasings cause, and the certain fixes."""
    suggestions: dict[Span, _Suggestion | None] = {}
    answered: set[Span] = set()
    kept: list[Diagnostic] = []
    fixes: dict[Diagnostic, Fix] = {}
    for diagnostic in diagnostics:
        span, code = diagnostic.span, diagnostic.code
        is_candidate = code in _GRAMMAR_CODES or code in _LOCAL_CODES
        if span and is_candidate and not span.source.paths and (statement := _statement_around(span)):
            if statement not in suggestions and sum(len(each.text) for each in suggestions) < _CHARACTERS_IN_ALL:
                suggestions[statement] = _suggestion(statement, lets, several_years)
            found = suggestions.get(statement)
            if found and (code in _GRAMMAR_CODES or _touch(span, found.span)):
                if statement in answered:
                    continue
                answered.add(statement)
                diagnostic = attrs.evolve(diagnostic, hint=found.hint)
                if found.fix:
                    fixes[diagnostic] = found.fix
        kept.append(diagnostic)
    return kept, fixes


def _touch(first: Span, second: Span) -> bool:
    return not first.source.text[min(first.end, second.end) : max(first.start, second.start)].strip()


def _statement_around(span: Span) -> Span | None:
    """From the line that opens the statement to the next such line. None if it is too long, or holds no wording."""
    text = span.source.text
    first, last = max(0, span.start - _CHARACTERS), min(len(text), span.start + _CHARACTERS)
    start, keyword = 0, ""
    for opening in _OPENING.finditer(text, first, last):
        # Under a contract, `retention = 5M` may be one of its terms, unless something reads that name.
        name = opening["name"]
        is_read = name and name.lower() not in keywords() and len(re.findall(rf"\b{name}\b", text[first:last])) > 1
        if name and opening.start() and not is_read and keyword not in ("let", "currency", "period", "include"):
            continue
        if opening.start() > span.start:
            last = opening.start()
            break
        start, keyword = opening.start(), (opening["keyword"] or ("let" if name else "contract")).lower()
    if last - start >= _CHARACTERS or keyword in ("model", "example", "require"):
        return None
    return Span(span.source, start, last)


def _suggestion(lines: Span, lets: Collection[str], several_years: bool) -> _Suggestion | None:
    tokens, comments = tokenize(Source("", lines.text))
    if not tokens:
        return None
    statement = Span(lines.source, lines.start + tokens[0].span.start, lines.start + tokens[-1].span.end)
    masked, hidden = _masked(tokens, comments, lets)

    def rewritten(choice: int) -> tuple[str, list[Phrasing]]:
        text, doubts = _rewritten(masked, choice, several_years)
        return _MASK.sub(lambda mask: hidden[int(mask[1])], text), doubts

    text, doubts = rewritten(0)
    if not doubts:
        if text.split() == statement.text.split() or not _parses(text):
            return None
        fix = _difference(statement, text)
        return _Suggestion(f"write `{_changed_lines(statement.text, text)}`", fix.span, fix)
    advice = "; ".join(dict.fromkeys(each.doubt or "" for each in doubts))
    if not all(each.readings for each in doubts):
        return _Suggestion(advice, statement, None)
    samples = [text, *(rewritten(choice)[0] for choice in range(1, max(len(each.readings) for each in doubts)))]
    if not (shown := [f"`{_changed_lines(statement.text, each)}`" for each in samples if _parses(each)]):
        return None
    return _Suggestion(f"{advice}, as in {listed(shown, 'or')}", _difference(statement, text).span, None)


def _masked(tokens: Sequence[Token], comments: Sequence[Token], lets: Collection[str]) -> tuple[str, list[str]]:
    """The statement with a mask, such as `«a0»`, for each piece that no phrasing may read, and those pieces."""
    text = tokens[0].span.source.text
    # A comment takes its line end with it, so that it can never swallow words that are moved.
    inner = [each.span for each in comments if tokens[0].span.start < each.span.start < tokens[-1].span.start]
    pieces = [(span.start, span.end + 1, "c") for span in inner]
    pieces += [(token.span.start, token.span.end, kind) for token, kind in _own_words(tokens, lets)]
    hidden: list[str] = []
    parts, place = [], tokens[0].span.start
    for start, end, kind in sorted(pieces):
        parts += [text[place:start], f"«{kind}{len(hidden)}»"]
        hidden.append(text[start:end])
        place = end
    return "".join(parts) + text[place : tokens[-1].span.end], hidden


def _own_words(tokens: Sequence[Token], lets: Collection[str]) -> Iterator[tuple[Token, str]]:
    """Amounts, dates, names, columns and values, each with the letter of its mask. Plain numbers stay readable."""
    words = ["", "", "", *(token.text.lower() for token in tokens), ""]
    in_list = False
    for place, token in enumerate(tokens):
        third, second, previous, word, following = words[place : place + 5]
        in_list = (in_list and previous not in ")]") or previous == "[" or (second, previous) == ("in", "(")
        is_definition = place == 2 or third in _NAMING or (place == 4 and tokens[2].kind == "STRING")
        if token.kind == "NUMBER":
            if not re.fullmatch(r"[0-9]+(\.[0-9]+)?%?|[0-9]+(st|nd|rd|th)", word):
                yield token, "a"
        elif token.kind == "DATE":
            if not re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", word):
                yield token, "d"
        elif token.kind == "STRING" or word in ("«", "»", "‹", "›"):
            yield token, "n"
        elif token.kind != "WORD":
            continue
        elif token.text in lets and not following[:1].isdigit():
            yield token, "l"
        elif (
            in_list
            or not word.isascii()
            or word.startswith("_")
            or (place == 1 and previous in _NAMING)
            or (place == 0 and following == "=" and word not in ("currency", "period"))
            or previous in ("column", "by", "deemed")
            or (second, previous) == ("net", "of")
            or (previous == "=" and not is_definition)
            or (previous in _BEFORE_A_COLUMN and following in ("=", "!=", "<", "<=", ">", ">=", "in"))
        ):
            yield token, "n"


def _rewritten(text: str, choice: int, several_years: bool) -> tuple[str, list[Phrasing]]:
    """After every phrasing, in the reading of that number where it has several; and the doubts that were met."""
    doubts: dict[Phrasing, None] = {}
    for phrasing in PHRASINGS:

        def reading(match: re.Match[str], phrasing: Phrasing = phrasing) -> str:
            if match.groupdict().get("valid") is not None:
                return match[0]
            if phrasing.doubt:
                doubts[phrasing] = None
            if not phrasing.readings:
                return match[0]
            chosen, slots = phrasing.readings[min(choice, len(phrasing.readings) - 1)], match.groupdict("")
            try:
                return chosen.format_map(slots) if isinstance(chosen, str) else chosen(slots)
            except ValueError:
                return match[0]

        if phrasing.only_if is None or _holds(phrasing.only_if, text, several_years):
            # One rewrite may uncover the next, as in `25% commission 10% brokerage`.
            for _ in range(3):
                text, before = _compiled(phrasing.pattern).sub(reading, text), text
                if text == before:
                    break
    return text, list(doubts)


def _holds(circumstance: Circumstance, text: str, several_years: bool) -> bool:
    match circumstance:
        case "several years":
            return several_years
        case "priced":
            return bool(_compiled("premium").search(text))
        case "shared":
            return bool(_compiled("share|surplus|part of").search(text))
        case "one term" | "several terms":
            terms = _compiled("{term_word}(?! (?:limit|deductible|index))").findall(text)
            return len(terms) == 1 if circumstance == "one term" else len(terms) > 1
    assert_never(circumstance)


@cache
def _compiled(pattern: str) -> re.Pattern[str]:
    """A pattern's first use of each slot is a named group. A match neither starts nor ends inside a token."""
    named: set[str] = set()

    def group(slot: re.Match[str], capture: bool = True) -> str:
        opening = f"(?P<{slot[1]}>" if capture and slot[1] not in named else "(?:"
        named.update([slot[1]] if capture else [])
        return opening + slots.sub(lambda inner: group(inner, False), SLOTS[slot[2]]) + ")"

    slots = re.compile(r"\{(([a-z_]+)\d?)\}")
    edge = r"(?!(?<=[\w«.])[\w%»]|(?<=\d)\.\d)"
    return re.compile(f"{edge}(?:{slots.sub(group, pattern)}){edge}".replace(" ", r"\s*+"), re.I | re.S | re.A)


def _parses(text: str) -> bool:
    """A chain with no name that follows another is a piece of it that came loose."""
    file = read_file(Source("", text))
    words = [token.text.lower() for token in tokenize(Source("", text))[0]]
    if any(words.count(clause) > 1 for clause in _ONCE):
        return False
    chains = [each for each in file.statements if isinstance(each, spec.ContractStatement | spec.CoverStatement)]
    return not file.diagnostics and (len(chains) < 2 or all(each.name for each in chains))


def _difference(statement: Span, text: str) -> Fix:
    """Only what changes, so that an editor leaves the rest of the statement as it is."""
    head = _shared_length(statement.text, text)
    tail = _shared_length(statement.text[head:][::-1], text[head:][::-1])
    return Fix(Span(statement.source, statement.start + head, statement.end - tail), text[head : len(text) - tail])


def _shared_length(first: str, second: str) -> int:
    shortest = min(len(first), len(second))
    return next((place for place in range(shortest) if first[place] != second[place]), shortest)


def _changed_lines(before: str, after: str) -> str:
    """The lines from the first that changes to the last, as one line without comments."""
    lines, old = after.split("\n"), set(before.split("\n"))
    changed = [place for place, line in enumerate(lines) if line not in old] or [0, len(lines)]
    tokens = tokenize(Source("", "\n".join(lines[changed[0] : changed[-1] + 1])))[0]
    gaps = (" " * (left.span.end < right.span.start) for left, right in pairwise(tokens))
    return "".join(gap + token.text for gap, token in zip(("", *gaps), tokens, strict=False))
