"""Two sets of files compared: which file is which, and what has become of each and of its contracts."""

import os
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Literal, NamedTuple

from helios_dsl import spec
from helios_dsl.analysis.diff.comparison import Comparison, compare
from helios_dsl.analysis.lints import LINTS
from helios_dsl.analysis.lints.waivers import waived_codes
from helios_dsl.clauses import Compilation, compile_source
from helios_dsl.clauses.includes import beside, included_paths
from helios_dsl.diagnostics import Diagnostic, HeliosError, Source
from helios_dsl.files import FileReader
from helios_dsl.spec.writing import Writer

Verdict = Literal["same", "unknown", "different", "trouble"]
Status = Literal["added", "removed", "renamed", "changed", "unknown", "same", "trouble"]
# Each outranks those before it.
_VERDICTS: tuple[Verdict, ...] = ("same", "unknown", "different", "trouble")


class Side(NamedTuple):
    """The old files or the new. `paths` gives, for the name that both sides know a file by, where it is read."""

    paths: Mapping[str, str]
    reader: FileReader


class ContractChange(NamedTuple):
    name: str
    status: Status
    old_name: str | None = None


class CheckChange(NamedTuple):
    """A check that may have been weakened. `text` is the user's own."""

    what: str
    text: str


class FileChange(NamedTuple):
    """A file whose text, or that of a file it includes, has changed."""

    old: str | None
    new: str | None
    # What it adds to the verdict on the whole.
    verdict: Verdict
    contracts: tuple[ContractChange, ...] = ()
    comparison: Comparison | None = None
    checks: tuple[CheckChange, ...] = ()
    old_errors: tuple[Diagnostic, ...] = ()
    new_errors: tuple[Diagnostic, ...] = ()

    @property
    def name(self) -> str:
        return self.new or self.old or ""

    @property
    def status(self) -> Status:
        if self.verdict == "trouble":
            return "trouble"
        if not self.comparison:
            return "added" if self.new else "removed"
        if self.comparison.verdict == "same":
            return "same" if self.old == self.new else "renamed"
        return "changed" if self.comparison.verdict == "different" else "unknown"


class FolderComparison(NamedTuple):
    files: tuple[FileChange, ...]
    # How many files are word for word as they were, with all that they include.
    untouched: int = 0
    notes: tuple[str, ...] = ()

    @property
    def verdict(self) -> Verdict:
        return max((each.verdict for each in self.files), key=_VERDICTS.index, default="same")


def compare_folders(old: Side, new: Side) -> FolderComparison:
    """What has become of each file. Only those that were touched are compiled."""
    texts = _Texts(old.reader, new.reader)
    untouched = {name for name, path in old.paths.items() if name in new.paths and texts.same(path, new.paths[name])}
    before, after = (
        {name: _compiled(path, side.reader) for name, path in side.paths.items() if name not in untouched}
        for side in (old, new)
    )
    earlier = {name: name for name in after if name in before} | _renamed(before, after)
    included = {
        new.reader.identity(document.source.name)
        for each in after.values()
        if isinstance(each, Compilation) and each.treaty.contracts
        for document in each.wording.documents[1:]
    }
    files = [_alone(name, None, each) for name, each in before.items() if name not in earlier.values()]
    for name, now in after.items():
        if name not in earlier:
            files.append(_alone(None, name, now))
            continue
        change = _file_change(earlier[name], before[earlier[name]], name, now)
        if change.comparison and not change.contracts and new.reader.identity(new.paths[name]) in included:
            # What it means is judged at the contracts that include it.
            change = change._replace(verdict="same")
        files.append(change)
    return FolderComparison(tuple(sorted(files, key=lambda each: each.name)), len(untouched))


class _Texts:
    """Tells whether two files have the same text, and so have all that they include, without parsing them."""

    def __init__(self, old: FileReader, new: FileReader) -> None:
        self._readers = old, new
        self._includes: dict[tuple[str, ...], list[tuple[str, ...]] | None] = {}

    def same(self, *paths: str) -> bool:
        stack, seen = [paths], set()
        while stack:
            pair = stack.pop()
            key = tuple(reader.identity(path) for reader, path in zip(self._readers, pair, strict=True))
            if key not in seen:
                seen.add(key)
                if pair not in self._includes:
                    self._includes[pair] = self._included(pair)
                if (included := self._includes[pair]) is None:
                    return False
                stack += included
        return True

    def _included(self, pair: tuple[str, ...]) -> list[tuple[str, ...]] | None:
        """The pairs of files that these include. None if the two texts differ, or either cannot be read."""
        try:
            old, new = (reader.source(path) for reader, path in zip(self._readers, pair, strict=True))
            if old.text != new.text:
                return None
            return [(beside(old, path), beside(new, path)) for path in included_paths(new)]
        except HeliosError:
            return None


_Compiled = Compilation | HeliosError


def _compiled(path: str, reader: FileReader) -> _Compiled:
    try:
        source = reader.source(path)
    except HeliosError as fault:
        return fault
    return compile_source(source, reader)


def _errors(compiled: _Compiled) -> tuple[Diagnostic, ...]:
    return tuple(compiled.errors) if isinstance(compiled, Compilation) else compiled.diagnostics


# Each is tried in turn on the files that are left: the words, what is paid, the contracts' names, the file's name.
_MARKS: tuple[Callable[[str, Compilation], Hashable], ...] = (
    lambda name, compiled: compiled.wording.statements,
    lambda name, compiled: tuple(each.term for each in compiled.treaty.contracts.values()),
    lambda name, compiled: frozenset(compiled.treaty.contracts) - {"ceded"},
    lambda name, compiled: os.path.basename(name),
)


def _renamed(before: Mapping[str, _Compiled], after: Mapping[str, _Compiled]) -> dict[str, str]:
    """The old name of each file that has moved. One is paired only where it has a single match."""
    gone, fresh = (
        {name: each for name, each in own.items() if name not in other and isinstance(each, Compilation)}
        for own, other in ((before, after), (after, before))
    )
    found = {}
    for mark in _MARKS:
        old, new = ({name: mark(name, each) for name, each in side.items()} for side in (gone, fresh))
        counts = Counter(old.values()), Counter(new.values())
        by_mark = {key: name for name, key in old.items()}
        for name, key in new.items():
            if key and counts[0][key] == counts[1][key] == 1:
                found[name] = by_mark[key]
                del gone[by_mark[key]], fresh[name]
    return found


def _alone(old: str | None, new: str | None, compiled: _Compiled) -> FileChange:
    """A file that is added or removed. With no contract it pays nothing, and counts only where it is included."""
    if new and _errors(compiled):
        return FileChange(old, new, "trouble", new_errors=_errors(compiled))
    if not isinstance(compiled, Compilation):
        return FileChange(old, new, "different")
    contracts = tuple(ContractChange(name, "added" if new else "removed") for name in compiled.treaty.contracts)
    empty = compile_source(Source("", ""))
    checks = _weakened(empty, compiled) if new else () if contracts else _weakened(compiled, empty)
    return FileChange(old, new, "different" if contracts or compiled.errors else "same", contracts, None, tuple(checks))


def _file_change(old_name: str, old: _Compiled, new_name: str, new: _Compiled) -> FileChange:
    if isinstance(old, HeliosError) or isinstance(new, HeliosError) or old.errors or new.errors:
        return FileChange(old_name, new_name, "trouble", old_errors=_errors(old), new_errors=_errors(new))
    return compared_file(old_name, old, new_name, new, compare(old, new))


def compared_file(
    old_name: str, old: Compilation, new_name: str, new: Compilation, comparison: Comparison
) -> FileChange:
    contracts, checks = tuple(_contract_changes(old, new, comparison)), tuple(_weakened(old, new))
    return FileChange(old_name, new_name, comparison.verdict, contracts, comparison, checks)


def _contract_changes(old: Compilation, new: Compilation, comparison: Comparison) -> Iterator[ContractChange]:
    named = {change.contract for change in comparison.changes}
    # A new currency or period changes every contract, though none of their words.
    stated = ((old.treaty.currency, new.treaty.currency), (old.treaty.period, new.treaty.period))
    is_moved = comparison.verdict == "different" and any(was and now and was != now for was, now in stated)
    for before, after in comparison.pairs:
        if before and after:
            status: Status = "same" if before.name == after.name else "renamed"
            if after.name in named or is_moved:
                status = "changed" if comparison.verdict == "different" else "unknown"
            yield ContractChange(after.name, status, None if before.name == after.name else before.name)
        elif only := before or after:
            yield ContractChange(only.name, "added" if after else "removed")


def _weakened(old: Compilation, new: Compilation) -> Iterator[CheckChange]:
    examples = new.wording.of_kind(spec.ExampleStatement)
    for example in old.wording.of_kind(spec.ExampleStatement):
        if example not in examples:
            is_kept = any(each.title == example.title for each in examples)
            yield CheckChange("changed example" if is_kept else "removed example", example.title)
    # A `require` is held to its figure, which a `let` may move.
    figures = {each.span: each.value for side in (old, new) for each in side.treaty.requirements}
    required = {(each, figures.get(each.expectation.span)) for each in new.wording.of_kind(spec.RequireStatement)}
    for requirement in old.wording.of_kind(spec.RequireStatement):
        if (requirement, figures.get(requirement.expectation.span)) not in required:
            yield CheckChange("removed or changed require", Writer().statement(requirement))
    yield from (CheckChange("new waiver", text) for text in sorted(_waivers(new) - _waivers(old)))


def _waivers(compilation: Compilation) -> set[str]:
    found = set()
    for document in compilation.wording.documents:
        names = {each.span: spec.name_of(each) for each in document.statements if isinstance(each, spec.Definition)}
        for span, codes in waived_codes(document, LINTS).items():
            found |= {f"{code} on {names[span]}" if span in names else code for code in codes}
    return found
