"""A whole file: its statements, and the comments and blank lines between them."""

from itertools import takewhile

from helios_dsl.syntax.formatter.gaps import Gap, gaps_in
from helios_dsl.syntax.formatter.lines import INDENT, Lines
from helios_dsl.syntax.formatter.spelling import words_in
from helios_dsl.syntax.phrases import Document


def page(document: Document) -> str:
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
    """A statement of several lines is set off by blank lines, and keeps the indented comments at its foot."""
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
