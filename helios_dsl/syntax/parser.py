"""Parsing, one statement at a time, so that a run reports several errors."""

from collections.abc import Collection, Sequence

import lark
from lark.parsers.lalr_interactive_parser import InteractiveParser

from helios_dsl import limits, spec
from helios_dsl.diagnostics import Diagnostic, HeliosError, Source, Span, error
from helios_dsl.syntax.grammar import NEW_STATEMENT, lark_parser
from helios_dsl.syntax.phrases import Document, Phrase, Token
from helios_dsl.syntax.tokens import tokenize
from helios_dsl.syntax.vocabulary import DEFINITIONS, RESERVED, STATEMENTS, keywords, openers

# Phrases may lie this deep in any number of brackets, since simple brackets cost little.
_SHALLOW = 200
# One bracket, as in `net of allocated (...)`, nests up to six phrases. Only a run of `not` or the like goes deeper.
_DEEPEST = 6 * limits.NESTING + 20
# The word that must follow each of these for it to start an option.
_OPENS_AN_OPTION = {"INDEX": "COLUMN", "TERM": "LIMIT"}


def parse(source: Source) -> Document:
    try:
        tokens, comments = tokenize(source)
    except HeliosError as refusal:
        return Document(source, (), (), refusal.diagnostics, frozenset())
    statements: list[Phrase] = []
    diagnostics: list[Diagnostic] = []
    broken: set[str] = set()
    start = 0
    while start < len(tokens) and len(diagnostics) < limits.DIAGNOSTICS:
        reader = _Reader(source, tokens, start, "start")
        try:
            statements += reader.read().phrases
            start = reader.position
        except HeliosError as mistake:
            diagnostics += mistake.diagnostics
            if _keyword(tokens[start]) in DEFINITIONS and start + 1 < len(tokens):
                broken.add(tokens[start + 1].text)
            resume = max(reader.position, start + 1)
            # A statement with a misspelt keyword still means to define its name.
            end = next((i for i in range(resume, len(tokens)) if _surely_a_statement(tokens, i)), len(tokens))
            named = range(reader.position, end - 1)
            broken.update(tokens[i].text for i in named if tokens[i + 1].kind in ("EQUAL", "STRING"))
            start = end
    return Document(source, tuple(statements), tuple(comments), tuple(diagnostics), frozenset(broken))


def parse_fragment(source: Source, rule: str) -> Phrase:
    """Text that is one `expression`, a `let_value`, the `sources` of a model, a `scenario`, or a test: `any_of`."""
    return _Reader(source, tokenize(source)[0], 0, rule).read()


def expected_at_end(source: Source) -> Collection[str]:
    """The terminals that may follow this text, for completion in an editor."""
    tokens = tokenize(source)[0]
    start = max((i for i in range(len(tokens)) if _surely_a_statement(tokens, i)), default=0)
    while True:
        reader = _Reader(source, tokens, start, "start")
        try:
            reader.feed()
        except HeliosError:
            return ()
        if reader.position == len(tokens):
            return reader.accepted()
        start = reader.position


class _Reader:
    """Feeds Lark the tokens from `start` to the next statement, giving each word its reading."""

    def __init__(self, source: Source, tokens: Sequence[Token], start: int, rule: str) -> None:
        self._source = source
        self._tokens = tokens
        self._start = self.position = start
        self._rule = rule
        self._parser = lark_parser().parse_interactive("", start=rule)
        self._fed: list[str] = []

    def read(self) -> Phrase:
        self.feed()
        try:
            tree = self._parser.feed_token(lark.Token("$END", ""))
        except lark.UnexpectedToken:
            raise self._mistake() from None
        phrase = self._phrase(tree, 0, 0)
        if any(token.kind == "NUMBER" and "," in token.text for token in self._tokens[self._start : self.position]):
            from helios_dsl.syntax.mistakes import ambiguous_commas

            ambiguous_commas(phrase)
        return phrase

    def feed(self) -> None:
        while self.position < len(self._tokens):
            token = self._tokens[self.position]
            kind = self._reading(token) if token.kind == "WORD" else token.kind
            if (
                kind == "MINUS"
                and _is_hyphen(self._tokens, self.position)
                and "EQUAL" in self._fed[-2:-1]
                and self._fed[-1] == "WORD"
            ):
                written = f"{self._tokens[self.position - 1].text}-{self._tokens[self.position + 1].text}"
                raise error("syntax", "a value with a hyphen needs quotes", f'write `"{written}"`', token.span)
            if kind in STATEMENTS and self.position > self._start and self._rule == "start":
                return
            try:
                _feed(self._parser, lark.Token(kind, token.text, self.position))
            except lark.UnexpectedToken:
                raise self._mistake() from None
            self._fed.append(kind)
            self.position += 1

    def accepted(self) -> set[str]:
        """What could come next. It starts afresh, since a refused token may have moved the parser on."""
        parser = lark_parser().parse_interactive("", start=self._rule)
        for kind in self._fed:
            _feed(parser, lark.Token(kind, ""))
        return _with_openers(parser.accepts())

    def _reading(self, token: Token) -> str:
        choices = _with_openers(self._parser.choices())
        word = token.text.lower()
        keyword = keywords().get(word)
        if keyword == "AND" and "AND_ALSO" in choices:
            following = self._tokens[self.position + 1 : self.position + 2]
            return "AND_ALSO" if any(_keyword(each) in ("AS", "TIME", "AMOUNT") for each in following) else "AND"
        if keyword in _OPENS_AN_OPTION and "NAME" in choices:
            # Before any other word, it is a `let` that counts reinstatements.
            following = self._tokens[self.position + 1 : self.position + 2]
            keyword = keyword if list(map(_keyword, following)) == [_OPENS_AN_OPTION[keyword]] else None
        if keyword is not None and (keyword in choices or _defines_a_name(self._tokens, self.position)):
            return keyword
        # Where a new statement may start, an unknown word is a slip, never a bare cover.
        if "NAME" in choices and "LET" not in choices and word not in RESERVED:
            return "NAME"
        return "WORD"

    def _mistake(self) -> HeliosError:
        # Sound wording starts sooner without the hints.
        from helios_dsl.syntax.mistakes import syntax_error

        return syntax_error(self._source, self._tokens, self._start, self.position, self._fed, self.accepted())

    def _phrase(self, tree: "lark.Tree[lark.Token]", depth: int, brackets: int) -> Phrase:
        if depth > (_SHALLOW if brackets > limits.NESTING else _DEEPEST):
            raise spec.too_deep(self._tokens[self._start].span)
        items: list[Phrase | Token] = []
        for child in tree.children:
            if isinstance(child, lark.Tree):
                items.append(self._phrase(child, depth + 1, brackets))
            elif child is not NEW_STATEMENT:
                items.append(Token(child.type, child.value, self._tokens[child.start_pos or 0].span))
                brackets += child.type == "LPAR"
        span = items[0].span.through(items[-1].span) if items else Span(self._source, 0, 0)
        return Phrase(str(tree.data), tuple(items), span)


def _feed(parser: InteractiveParser, token: lark.Token) -> None:
    """Gives the parser a token, which opens a new statement only if it cannot continue the last."""
    try:
        parser.feed_token(token)
    except lark.UnexpectedToken:
        parser.feed_token(NEW_STATEMENT)
        parser.feed_token(token)


def _with_openers(kinds: Collection[str]) -> set[str]:
    return {*kinds, *openers()} - {NEW_STATEMENT.type} if NEW_STATEMENT.type in kinds else set(kinds)


def _keyword(token: Token) -> str | None:
    return keywords().get(token.text.lower()) if token.kind == "WORD" else None


def _is_hyphen(tokens: Sequence[Token], index: int) -> bool:
    if not 0 < index < len(tokens) - 1:
        return False
    before, dash, after = (token.span for token in tokens[index - 1 : index + 2])
    return before.end == dash.start and dash.end == after.start


def _defines_a_name(tokens: Sequence[Token], index: int) -> bool:
    """Whether this is as `contract x =`, which starts a statement even after an unfinished one."""
    return (
        _keyword(tokens[index]) in DEFINITIONS
        and index + 2 < len(tokens)
        and tokens[index + 1].kind == "WORD"
        and _keyword(tokens[index + 1]) not in (*STATEMENTS, "AND", "OR", "WHERE")
        and tokens[index + 2].kind == "EQUAL"
    )


def _surely_a_statement(tokens: Sequence[Token], index: int) -> bool:
    if _keyword(tokens[index]) not in STATEMENTS:
        return False
    span = tokens[index].span
    starts_line = index == 0 or "\n" in span.source.text[tokens[index - 1].span.end : span.start]
    return starts_line or _defines_a_name(tokens, index)
