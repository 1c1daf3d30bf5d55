"""Hints that give a faulty statement back in the words of the language."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import pairwise
from os.path import commonprefix
from typing import NamedTuple

from helios_dsl.diagnostics import Diagnostic, Source, Span, listed
from helios_dsl.syntax.market_phrasings import PHRASINGS, SEE_THE_MANUAL, Phrasing, compiled
from helios_dsl.syntax.phrases import Token
from helios_dsl.syntax.tokens import tokenize
from helios_dsl.syntax.vocabulary import DEFINITIONS, STATEMENTS, keywords

# Longer statements, and later ones, keep their plain hints, so that bad input stays quick.
_CHARACTERS = 1_500
_CHARACTERS_IN_ALL = 30_000
# The errors that a slip's words may cause anywhere in the statement, and those that they cause only where they stand.
_GRAMMAR_CODES = {"syntax", "unknown-keyword", "unfinished-statement", "bare-cover"}
_LOCAL_CODES = {"unknown-name", "unpriced-reinstatement", "misplaced-option", "needs-brackets", "cycle"}
_NAMING = {*map(str.lower, DEFINITIONS), "treaty", "layer"}
_OPENING = re.compile(
    rf"(?im)^(?:[ \t]*+(?P<keyword>{'|'.join(STATEMENTS)})\b|(?:treaty|layer) +\w+ *[=:]|(?P<name>\w++) *+=(?!=))"
)
_BEFORE_A_COLUMN = {"where", "and", "or", "not", "(", "excluding"}
# A contract whose first term cannot be read is taken for a slip's words if it has a list of clauses.
_SLIP = re.compile(r"(?:contract|cover)\b[^(\[]*,", re.I)
_NO_TERM = (
    "the start of this could not be understood; a contract starts with a term, such as `occurrence 30M xs 10M`, "
    "`risk 4M xs 1M`, `aggregate 20M xs 80M`, `share 30%` or `surplus 5 lines of 2M by sum_insured`"
)
_MASK = re.compile(r"«\w(\d+)»")
# A slip's clauses are parted by commas, semicolons and line ends, outside brackets.
_BREAK = re.compile(r"(?:(?=[,;])|(?<![=\s,;])(?=\s*(?:\n|«c)))(?![^(\[]*[)\]])")


class Fix(NamedTuple):
    """New text for a span, after which the file has no new error, and means what its writer's words do."""

    span: Span
    text: str


# The errors that new text for a statement would bring, or None if it cannot be tried. Only the compiler can say.
Trial = Callable[[Span, str], Sequence[Diagnostic] | None]


class _Suggestion(NamedTuple):
    hint: str
    # The words that it is about.
    span: Span
    fix: Fix | None = None


class _Reading(NamedTuple):
    """What some words may be in Helios. Every text compiles; with a doubt they are only samples."""

    texts: list[str]
    # What the writer must still say, and where words parse but no text compiles, why not.
    advice: list[str]
    change: Fix


class _TooLongError(Exception):
    """Enough has been tried for one file."""


def reworded(
    diagnostics: Iterable[Diagnostic], lets: Collection[str], several_years: bool, trial: Trial
) -> tuple[list[Diagnostic], dict[Diagnostic, Fix]]:
    """The diagnostics, with one error for all that a statement's market phrasings cause, and the certain fixes."""
    answered: set[Span] = set()
    kept: list[Diagnostic] = []
    fixes: dict[Diagnostic, Fix] = {}
    characters = _CHARACTERS_IN_ALL
    for diagnostic in diagnostics:
        span, is_grammar = diagnostic.span, diagnostic.code in _GRAMMAR_CODES
        is_candidate = characters > 0 and (is_grammar or diagnostic.code in _LOCAL_CODES)
        if span and is_candidate and not span.source.paths and (lines := _statement_around(span)):
            if is_grammar and lines in answered:
                continue
            statement = _Statement(lines, lets, several_years, trial, characters)
            with suppress(_TooLongError):
                found = statement.in_part(diagnostic) if is_grammar and not statement.is_whole else statement.whole()
                if found and (is_grammar or _touch(span, found.span)):
                    if lines in answered:
                        continue
                    answered.add(lines)
                    diagnostic = diagnostic._replace(hint=found.hint)
                    fixes |= {diagnostic: found.fix} if found.fix else {}
            characters = statement.characters_left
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
    if last - start >= _CHARACTERS or keyword in ("include", "model", "example", "require") or not span.text:
        return None
    return Span(span.source, start, last)


class _Statement:
    """A faulty statement, and the search for what it means."""

    def __init__(self, lines: Span, lets: Collection[str], several_years: bool, trial: Trial, characters: int) -> None:
        tokens, comments = tokenize(Source("", lines.text))
        self._span = Span(lines.source, lines.start + tokens[0].span.start, lines.start + tokens[-1].span.end)
        self._masked, self._hidden = _masked(tokens, comments, lets)
        self._several_years, self._trial, self.characters_left = several_years, trial, characters
        self._readings: dict[str, _Reading] = {}

    @property
    def is_whole(self) -> bool:
        return bool(self._read(self._masked).texts)

    def whole(self) -> _Suggestion | None:
        texts, advice, change = self._read(self._masked)
        if not advice:
            return _Suggestion(f"write {self._shown(texts)}", change.span, change) if texts else None
        return _Suggestion(_joined(advice) + f", as in {self._shown(texts)}" * bool(texts), change.span)

    def in_part(self, error: Diagnostic) -> _Suggestion | None:
        """The words that cannot be rewritten, and the rest rewritten. None where the error's own hint says all."""
        pieces = _BREAK.split(self._masked)
        if not (count := self._longest_run("", pieces)):
            words, advice = re.split(r"(?<=\S)(?=\s)", pieces[0]), self._read(pieces[0]).advice
            if advice or not (size := self._longest_run("", words[:-1])):
                advice = advice or [_NO_TERM] * bool(error.code == "syntax" and _SLIP.match(self._masked))
                return _Suggestion(_joined(advice), self._span) if advice else None
            start, rest = "".join(words[:size]), _one_line(self._plain("".join(words[size:])))
            # Without the end of its own clause, the start may be another contract, so it is not shown.
            hint = f"`{rest}` could not be understood, and may change the words before it; {SEE_THE_MANUAL}"
            return None if self._read(start).texts == [self._plain(start)] else _Suggestion(hint, self._span)
        kept, place, unknown, hints = "".join(pieces[:count]), count, [], []
        while place < len(pieces):
            count = self._longest_run(kept, pieces[place:])
            if not count and _one_line(text := self._plain(pieces[place]).strip(",; \t\n")):
                end = self._span.start + len(self._plain("".join(pieces[: place + 1])).rstrip())
                said = self._read(kept).advice
                if advice := [each for each in self._read(kept + pieces[place]).advice if each not in said]:
                    hints.append(f"for `{_one_line(text)}`, {_joined(advice)}")
                elif error.span and end - len(text) <= error.span.start < end:
                    if self._read(kept).texts == [self._plain(kept)]:
                        return None
                    unknown.append(f"`{_one_line(text)}`")
                    hints.append(f"at `{error.span.text}`, {error.hint}")
                else:
                    unknown.append(f"`{_one_line(text)}`")
            kept += "".join(pieces[place : place + count])
            place += count or 1
        hints[:0] = [f"{listed(unknown)} could not be understood"] if unknown else []
        texts, advice, _ = self._read(kept)
        lead = f"for the rest, {_joined(advice)}, as in" if advice else "the rest is written" if hints else "write"
        return _Suggestion(_joined([*hints, f"{lead} {self._shown(texts)}"]), self._span)

    def _longest_run(self, before: str, pieces: Sequence[str]) -> int:
        """How many of the pieces can follow those words."""
        return next((n for n in range(len(pieces), 0, -1) if self._read(before + "".join(pieces[:n])).texts), 0)

    def _read(self, masked: str) -> _Reading:
        if masked in self._readings:
            return self._readings[masked]
        self.characters_left -= len(masked)
        if self.characters_left < 0:
            raise _TooLongError
        text, doubts = _rewritten(masked, 0, self._several_years)
        choices = range(1, max((len(each.readings) for each in doubts), default=1))
        drafts = [text, *(_rewritten(masked, choice, self._several_years)[0] for choice in choices)]
        # A phrasing with no reading is advice that stands whether or not the rest parses.
        standing, texts, faults = [each for each in doubts if not each.readings], [], []
        for draft in () if standing else dict.fromkeys(map(self._plain, drafts)):
            if draft != self._span.text:
                if (errors := self._trial(self._span, draft)) is None:
                    raise _TooLongError
                texts += [] if errors else [draft]
                faults += [each for each in errors if each.code not in _GRAMMAR_CODES]
        advice = [each.doubt for each in (doubts if texts or faults else standing) if each.doubt]
        if faults and not texts:
            advice.append(f"mend this first: {faults[0].message} ({faults[0].hint})")
        self._readings[masked] = _Reading(texts, advice, _difference(self._span, self._plain(text)))
        return self._readings[masked]

    def _plain(self, masked: str) -> str:
        return _MASK.sub(lambda mask: self._hidden[int(mask[1])], masked)

    def _shown(self, texts: Sequence[str]) -> str:
        return listed([f"`{changed_lines(self._span.text, each)}`" for each in texts], "or")


def _joined(hints: Iterable[str]) -> str:
    return "; ".join(dict.fromkeys(hints))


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

    def reading(phrasing: Phrasing, match: re.Match[str]) -> str:
        if match.groupdict().get("valid") is not None:
            return match[0]
        if phrasing.doubt:
            doubts[phrasing] = None
        return phrasing.read(match, choice)

    for phrasing in PHRASINGS:
        if phrasing.applies_to(text, several_years):
            # One rewrite may uncover the next, as in `25% commission 10% brokerage`.
            for _ in range(3):
                text, before = compiled(phrasing.pattern).sub(partial(reading, phrasing), text), text
                if text == before:
                    break
    return text, list(doubts)


def _difference(statement: Span, text: str) -> Fix:
    """Only what changes, so that an editor leaves the rest of the statement as it is."""
    head = len(commonprefix([statement.text, text]))  # noqa: RUF071
    tail = len(commonprefix([statement.text[head:][::-1], text[head:][::-1]]))  # noqa: RUF071
    return Fix(Span(statement.source, statement.start + head, statement.end - tail), text[head : len(text) - tail])


def changed_lines(before: str, after: str) -> str:
    """The lines from the first that changes to the last, as one line without comments."""
    lines, old = after.split("\n"), set(before.split("\n"))
    changed = [place for place, line in enumerate(lines) if line not in old] or [0, len(lines)]
    return _one_line("\n".join(lines[changed[0] : changed[-1] + 1]))


def _one_line(text: str) -> str:
    tokens = tokenize(Source("", text))[0]
    gaps = (" " * (left.span.end < right.span.start) for left, right in pairwise(tokens))
    return "".join(gap + token.text for gap, token in zip(("", *gaps), tokens, strict=False))
