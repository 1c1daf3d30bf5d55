"""What lies between one token and the next: comments, blank lines, and the breaks that they force."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import attrs

from helios_dsl.syntax.phrases import Document, Token

_WAIVER = re.compile(r"#\s*allow\b", re.IGNORECASE)


class Remark(NamedTuple):
    """A comment on a line of its own."""

    text: str
    after_blank: bool
    indented: bool

    @property
    def is_waiver(self) -> bool:
        return bool(_WAIVER.search(self.text))


@attrs.define
class Gap:
    # The comment that ends the line of the token before.
    trailing: str | None = None
    remarks: list[Remark] = attrs.Factory(list)
    ends_in_blank: bool = False
    has_break: bool = False
    starts_statement: bool = False
    must_break: bool = False
    must_join: bool = False


def gaps_in(document: Document, tokens: Sequence[Token]) -> list[Gap]:
    """The gap before each token, and then the one after the last."""
    text = document.source.text
    comments = list(reversed(document.comments))
    starts = {statement.span.start for statement in document.statements}
    gaps: list[Gap] = []
    for start, end in zip(
        [0, *(token.span.end for token in tokens)], [*(token.span.start for token in tokens), len(text)], strict=True
    ):
        gap = Gap(has_break="\n" in text[start:end], starts_statement=end in starts)
        while comments and comments[-1].span.start < end:
            comment = comments.pop()
            space = text[start : comment.span.start]
            if gaps and "\n" not in space:
                gap.trailing = comment.text.rstrip()
            else:
                gap.remarks.append(Remark(comment.text.rstrip(), space.count("\n") > 1, not space.endswith("\n")))
            gap.must_break = True
            start = comment.span.end
        gap.ends_in_blank = text.count("\n", start, end) > 1
        gaps.append(gap)
    _pin_waived_lines(gaps)
    return gaps


def _pin_waived_lines(gaps: Sequence[Gap]) -> None:
    """Keeps a waiver at the end of a line beside all the words of its statement that were on that line."""
    first = 0
    for last, gap in enumerate(gaps[1:], 1):
        if _WAIVER.search(gap.trailing or ""):
            for inner in gaps[first + 1 : last]:
                inner.must_join = True
            gaps[first].must_break = True
        if gap.has_break or gap.starts_statement:
            first = last
