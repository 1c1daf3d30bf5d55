"""A file's lines: where each statement breaks, and what lies between them. A phrase stays on one line if it can."""

from collections.abc import Sequence
from itertools import accumulate, takewhile

from helios_dsl.syntax.formatter.gaps import Gap, gaps_in
from helios_dsl.syntax.formatter.spelling import Word, items_of, words_in
from helios_dsl.syntax.phrases import Document, Phrase, Token

WIDTH = 100
INDENT = 4

# The items before which a phrase that does not fit always breaks: level with its first line, or further in.
_LEVEL = {"sum": ("PLUS", "MINUS"), "chain": ("ON",)}
_INDENTED = {
    "contract": ("sum",),
    "cover": ("sum",),
    "model": ("sources",),
    "example": ("LOSS", "expect"),
    "require": ("where",),
    "link": ("options", "where", "during"),
    "options": ("AND",),
    "any_of": ("OR",),
    "all_of": ("AND",),
    "swing": ("MINIMUM",),
    "additional_premium": ("maximum",),
    "profit_commission": ("brought_forward", "carried_forward"),
    "effective": ("risks_attaching",),
    "source": ("OF", "season", "WITH"),
    "source_group": ("sources",),
    "group": ("sum",),
    "extreme": ("sum",),
}
# The items before which it breaks when the line is full, besides those that follow a comma.
_FILLED = {
    "sliding_commission": ("TO",),
    "sliding_payout": ("TO",),
    "expression": ("PLUS", "MINUS"),
    "product": ("TIMES", "DIVIDE"),
}


def page(document: Document) -> str:
    """A whole file: its statements, and the comments and blank lines between them."""
    words = [word for statement in document.statements for word in words_in(statement)]
    gaps = gaps_in(document, [word.token for word in words])
    layout = Lines(words, gaps)
    lines: list[str] = []
    previous: list[str] = []
    for statement in document.statements:
        gap = gaps[layout.position]
        current = layout.statement(statement)
        _add_gap(lines, gap, after_block=len(previous) > 1, before_block=len(current) > 1)
        lines += current
        previous = current
    _add_gap(lines, gaps[-1], after_block=len(previous) > 1, before_block=False)
    text = "\n".join(lines).strip("\n")
    return f"{text}\n" if text else ""


def _add_gap(lines: list[str], gap: Gap, *, after_block: bool, before_block: bool) -> None:
    """Adds a gap. A statement of several lines is set off by blank lines, and keeps the comments at its foot."""
    if gap.trailing:
        lines[-1] += f"  {gap.trailing}"
    foot = list(
        takewhile(lambda each: after_block and each.indented and not (each.after_blank or each.is_waiver), gap.remarks)
    )
    lines += [" " * INDENT + remark.text for remark in foot]
    remarks = gap.remarks[len(foot) :]
    has_blank = gap.ends_in_blank or any(remark.after_blank for remark in remarks)
    if (after_block or before_block) and not has_blank:
        lines.append("")
    for remark in remarks:
        lines += ["", remark.text] if remark.after_blank else [remark.text]
    if gap.ends_in_blank:
        lines.append("")


class Lines:
    """Lays out the statements of one document, in order."""

    def __init__(self, words: Sequence[Word], gaps: Sequence[Gap]) -> None:
        self._words = words
        self._gaps = gaps
        self._ends = {word.token.span.end: index + 1 for index, word in enumerate(words)}
        self._widths = [0, *accumulate(len(word.text) + word.spaced for word in words)]
        self._forced = [0, *accumulate(gap.must_break for gap in gaps)]
        self._lines: list[str] = []
        self._indent = 0
        # The indent of the line that the next word must start, if it must.
        self._pending: int | None = None
        self.position = 0

    def statement(self, statement: Phrase) -> list[str]:
        """A statement's lines, without the comments before its first word and after its last."""
        self._lines, self._indent, self._pending = [], 0, None
        self._phrase(statement)
        return self._lines

    def _phrase(self, phrase: Phrase) -> None:
        indent = self._indent if self._pending is None else self._pending
        if self._fits(phrase) and not _is_always_broken(phrase):
            for _ in range(self.position, self._ends[phrase.span.end]):
                self._word()
            return
        for index, item in enumerate(items_of(phrase)):
            new_indent = self._indent_before(phrase, index, indent) if index else None
            if new_indent is not None and not self._gaps[self.position].must_join:
                self._pending = new_indent
            elif index and self._gaps[self.position].must_break:
                self._pending = indent + INDENT
            self._word() if isinstance(item, Token) else self._phrase(item)

    def _indent_before(self, phrase: Phrase, index: int, indent: int) -> int | None:
        """The indent of the new line that this item starts, or None if it starts none."""
        kind, item, before = phrase.kind, phrase.items[index], phrase.items[index - 1]
        if kind == "source" and item.kind == "OF" and phrase.has("source_group"):
            return None
        is_clause = kind in ("contract", "bare") and isinstance(item, Phrase)
        if is_clause or item.kind in _INDENTED.get(kind, ()):
            return indent + INDENT
        if item.kind in _LEVEL.get(kind, ()):
            return max(indent, INDENT)
        if kind == "sources" and item.kind == "PLUS":
            return max(indent, INDENT) - len("+ ")
        if kind in ("group", "source_group", "extreme") and item.kind == "RPAR":
            return indent
        list_indent = indent + (2 if kind == "example" else 1) * INDENT
        if before.kind == "COMMA":
            return None if self._fits(item, len(",")) and not self._is_table(phrase, item) else list_indent
        if item.kind in _FILLED.get(kind, ()) and not self._fits(phrase.items[index + 1]):
            return list_indent
        return None

    def _is_table(self, phrase: Phrase, item: Phrase | Token) -> bool:
        """Whether these are losses with attributes, which go one to a line unless all fit on one."""
        if not (isinstance(item, Phrase) and item.kind == "loss" and item.has("attribute")):
            return False
        last = next(each for each in reversed(phrase.items) if each.kind == "loss")
        return self._indent > INDENT or not self._fits(last)

    def _fits(self, item: Phrase | Token, spare: int = 0) -> bool:
        """Whether the line has room for all from the next word to the end of this item."""
        end = self._ends[item.span.end]
        if self._forced[end] > self._forced[self.position + 1]:
            return False
        width = self._widths[end] - self._widths[self.position] + spare
        if self._pending is None and self._lines:
            return len(self._lines[-1]) + width <= WIDTH
        return (self._pending or 0) + width - self._words[self.position].spaced <= WIDTH

    def _word(self) -> None:
        word, gap = self._words[self.position], self._gaps[self.position]
        self.position += 1
        if not self._lines:
            self._lines.append(word.text)
        elif self._pending is None:
            self._lines[-1] += " " * word.spaced + word.text
        else:
            self._indent, self._pending = self._pending, None
            margin = " " * self._indent
            if gap.trailing:
                self._lines[-1] += f"  {gap.trailing}"
            self._lines += [margin + remark.text for remark in gap.remarks]
            self._lines.append(margin + word.text)
            if word.text == "+" and self._indent % INDENT:
                self._indent += len("+ ")


def _is_always_broken(phrase: Phrase) -> bool:
    if phrase.kind in ("contract", "bare"):
        return len(phrase.phrases) > 2
    if phrase.kind in ("model", "source", "source_group") or (phrase.kind == "sources" and len(phrase.phrases) == 1):
        return any(map(_is_always_broken, phrase.phrases))
    return phrase.kind in ("example", "sources")
