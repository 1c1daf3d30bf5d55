"""The text of `helios explain`, and the drawing of a contract's tree in it."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from textwrap import wrap
from typing import NamedTuple

from helios_dsl.analysis.bounds.upper import Bounds
from helios_dsl.analysis.explain.describing import describe, role_text
from helios_dsl.analysis.explain.english import plain_english
from helios_dsl.clauses.compiler import Compilation
from helios_dsl.diagnostics import Span, listed, printable
from helios_dsl.terms.nodes import Spread, Term, Total, walk
from helios_dsl.terms.treaty import Contract, Treaty

_WIDTH = 100
_DEEPEST = 24


class Branch(NamedTuple):
    """One line of a tree. Its inputs are the lines that follow at the next depth."""

    depth: int
    text: str
    resolution: str
    # Where the resolution changes: that of the input.
    was: str | None
    term: Term


def explain(compilation: Compilation) -> str:
    treaty, bounds = compilation.treaty, Bounds(compilation.treaty.period)
    sections = []
    for each in treaty.named.values():
        title = f' "{each.title}"' if isinstance(each, Contract) and each.title else ""
        lines = [f"{type(each).__name__.lower()} {each.name}{title}"]
        for sentence in plain_english(compilation, each.name, bounds):
            lines += wrap(sentence, _WIDTH, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False)
        sections.append([*lines, "", *(f"  {line}" for line in drawn(tree_of(treaty, each.name)))])
    for programme in treaty.programmes.values():
        sections.append([f"programme {programme.name}", f"  It buys {listed(programme.contracts, most=1000)}."])
    return "\n\n".join("\n".join(map(printable, lines)) for lines in sections) or "The file has no contract or cover."


def tree_of(treaty: Treaty, name: str) -> list[Branch]:
    """The tree of a contract or a cover, in which the others stand by name."""
    own = treaty.named[name]
    others = [(each.name, each.term, each.span) for each in treaty.named.values()]
    for contract in treaty.contracts.values():
        others.append((f"deemed {contract.name}", contract.deemed, contract.span))
        if flow := contract.flow("reinstatement_premium"):
            others.append((f"{contract.name}.reinstatement_premium", flow, contract.span))
    # By identity, since two contracts may be equal in structure without one reading the other.
    names: dict[int, str] = {}
    for other, term, span in others:
        if span != own.span and (term.span is None or _within(term.span, span)):
            names.setdefault(id(term), other)
    return _branches(own.term, names)


def drawn(branches: Sequence[Branch]) -> Iterator[str]:
    width = max(len(branch.resolution) for branch in branches)
    # Going up the page: whether a line further down still hangs from each depth.
    lines, waiting = [], [False] * (_DEEPEST + 2)
    for branch in reversed(branches):
        depth = branch.depth
        stems = "".join("|  " if more else "   " for more in waiting[1:depth])
        fork = ("|- " if waiting[depth] else "`- ") if depth else ""
        waiting[depth:] = [True] + [False] * (_DEEPEST + 1 - depth)
        change = f"  [{branch.was} -> {branch.resolution}]" if branch.was else ""
        lines.append(f"{branch.resolution:<{width}}  {stems}{fork}{branch.text}{change}")
    return reversed(lines)


def _branches(root: Term, names: Mapping[int, str]) -> list[Branch]:
    """The lines of a tree. A subtree in `names` stands by its name, and any other is written only once."""
    unnamed = walk([root], stop=lambda term: id(term) in names)
    readers = Counter(each for term in unnamed for each in term.inputs)
    labels: dict[Term, int] = {}
    written: set[Term] = set()
    branches: list[Branch] = []
    stack = [(root, 0, "")]
    while stack:
        term, depth, role = stack.pop()
        if depth == 0 and term in written:
            continue
        text, was = names.get(id(term)), None
        if text is None and term.inputs and (term in written or depth == _DEEPEST):
            step = labels.setdefault(term, len(labels) + 1)
            text = f"the same as step {step} {'above' if term in written else 'below'}"
            if term not in written:
                # Too deep to indent: it starts again at the margin.
                stack.insert(0, (term, 0, ""))
        elif text is None:
            text = describe(term)
            if term.inputs and (readers[term] > 1 or term in labels):
                text = f"{text} (step {labels.setdefault(term, len(labels) + 1)})"
            if isinstance(term, Total | Spread):
                was = str(term.input.grain)
            written.add(term)
            stack += reversed([(each, depth + 1, role_text(term, place)) for place, each in enumerate(term.inputs)])
        branches.append(Branch(depth, role + text, str(term.grain), was, term))
    return branches


def _within(inner: Span, outer: Span) -> bool:
    return inner.source.name == outer.source.name and outer.start <= inner.start < outer.end
