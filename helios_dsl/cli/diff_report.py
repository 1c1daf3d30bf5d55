"""The comparison of many files as text, Markdown and JSON."""

import re
import textwrap
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from helios_dsl.analysis.diff.folders import FileChange, FolderComparison, Status
from helios_dsl.diagnostics import formats, plural, printable
from helios_dsl.diffing import Diff

_STATUSES: dict[Status, str] = {
    "trouble": "with errors",
    "changed": "changed",
    "added": "added",
    "removed": "removed",
    "unknown": "cannot tell",
    "renamed": "renamed",
    "same": "the same in meaning",
}
_VERDICTS = {"same": "same", "different": "different", "unknown": "cannot tell", "trouble": "not all could be compared"}
_Quote = Callable[[str], str]


def as_json(comparison: FolderComparison) -> dict[str, Any]:
    return {
        "format": 1,
        "verdict": comparison.verdict,
        "files": list(map(_file_document, comparison.files)),
        "untouched": comparison.untouched,
        "notes": list(comparison.notes),
    }


def _file_document(file: FileChange) -> dict[str, Any]:
    return {
        "old": file.old,
        "new": file.new,
        "status": file.status,
        "contracts": [each._asdict() for each in file.contracts],
        "checks": [each._asdict() for each in file.checks],
        "comparison": file.comparison and Diff(file.comparison).to_dict(),
        "errors": {
            "old": list(map(formats.as_dict, file.old_errors)),
            "new": list(map(formats.as_dict, file.new_errors)),
        },
    }


def as_text(comparison: FolderComparison) -> str:
    paragraphs = ["\n".join([_headline(comparison), *(f"note: {printable(each)}" for each in comparison.notes)])]
    for file in comparison.files:
        body = "\n\n".join(filter(None, ["\n".join(_items(file, printable)), _details(file)]))
        paragraphs.append(f"{_heading(file, printable)}\n{textwrap.indent(body, '  ')}".rstrip())
    return "\n\n".join(paragraphs)


def as_markdown(comparison: FolderComparison, price: str = "") -> str:
    """All that a user wrote stands in code, where no link, image, mention or tag is read."""
    blocks = [f"## Treaty wording: {_headline(comparison)}", "\n".join(f"- {_code(x)}" for x in comparison.notes)]
    for file in comparison.files:
        items = "\n".join(f"- {each}" for each in _items(file, _code))
        blocks += [f"### {_heading(file, _code)}", items, _fenced(_details(file))]
    return "\n\n".join(filter(None, [*blocks, _fenced(price)]))


def _headline(comparison: FolderComparison) -> str:
    counts = Counter(each.status for each in comparison.files)
    tally = [(counts[status], words) for status, words in _STATUSES.items()] + [(comparison.untouched, "untouched")]
    files = "; ".join(f"{plural(count, 'file')} {words}" for count, words in tally if count)
    return f"{_VERDICTS[comparison.verdict]} ({files or 'every file is excluded'})"


def _heading(file: FileChange, quote: _Quote) -> str:
    was = f" (was {quote(file.old)})" if file.old and file.old != file.name else ""
    return f"{quote(file.name)}{was}: {_STATUSES[file.status]}"


def _items(file: FileChange, quote: _Quote) -> Iterator[str]:
    for status, words in _STATUSES.items():
        contracts = (each for each in file.contracts if each.status == status)
        if names := [quote(x.name) + (f" (was {quote(x.old_name)})" if x.old_name else "") for x in contracts]:
            yield f"{words}: {', '.join(names)}"
    yield from (f"{what}: {quote(text)}" for what, text in file.checks)


def _details(file: FileChange) -> str:
    sides = ("old", file.old_errors), ("new", file.new_errors)
    paragraphs = [f"in the {side} version, {each}" for side, errors in sides for each in errors]
    if comparison := file.comparison:
        paragraphs += [str(Diff(comparison))] if comparison.verdict != "same" else []
        paragraphs.append("\n".join(f"note: {printable(each)}" for each in comparison.notes))
    return "\n\n".join(filter(None, paragraphs))


def _backticks(text: str, least: int) -> str:
    """A run that is longer than any in the text, which so cannot end it."""
    return "`" * max([least, *(len(run) + 1 for run in re.findall("`+", text))])


def _code(text: str) -> str:
    text = printable(text)
    marks, space = _backticks(text, 1), " " * ("`" in text or not text)
    return f"{marks}{space}{text}{space}{marks}"


def _fenced(text: str) -> str:
    marks = _backticks(text, 3)
    return text and f"{marks}text\n{text}\n{marks}"
