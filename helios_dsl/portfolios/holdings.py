"""What a book holds, and the amounts that each holding stands for."""

import numbers
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from typing import TYPE_CHECKING, Literal, NamedTuple

import attrs

from helios_dsl.clauses import Compilation
from helios_dsl.diagnostics import Diagnostic, HeliosError, Span, did_you_mean, error, listed
from helios_dsl.portfolios.reading import with_reading_hint
from helios_dsl.program import Program, compilation_of
from helios_dsl.terms.build import annual, combine
from helios_dsl.terms.nodes import Term
from helios_dsl.terms.outputs import Output, outputs
from helios_dsl.terms.treaty import Treaty
from helios_dsl.threads import Answer

if TYPE_CHECKING:
    from helios_dsl.program import LossInput

Basis = Literal["loss", "result"]
BOOK = "book"


@attrs.frozen(eq=False)
class Holding:
    """A share of one contract of a program, or of all that it cedes, with the losses that it runs on.

    `losses` is what `Program.run` takes, or a table's `pathlib.Path`. `share` is a part of what is placed. Tables of
    one `catalogue` share their event ids. The `attributes` are for a breakdown and for a retrocession.
    """

    name: str
    program: Program
    losses: "LossInput | os.PathLike[str]" = None
    contract: str | None = attrs.field(default=None, kw_only=True)
    share: float = attrs.field(default=1.0, kw_only=True)
    catalogue: str | None = attrs.field(default=None, kw_only=True)
    attributes: Mapping[str, object] = attrs.field(factory=dict, kw_only=True)


class Position(NamedTuple):
    """A holding that has been checked. Its terms are for 100% of what is placed."""

    holding: Holding
    # As in "holding `a` (line 2 of book.csv)".
    label: str
    compilation: Compilation
    outputs: Mapping[str, Output]
    # The contract, or `ceded` with any premium protections.
    output: Output
    # The reinsurer's result by trial, if every contract has a premium.
    result: Term | None

    @property
    def name(self) -> str:
        return self.holding.name

    @property
    def share(self) -> float:
        return float(self.holding.share)

    @property
    def treaty(self) -> Treaty:
        return self.compilation.treaty

    @property
    def risk_terms(self) -> list[Span]:
        """Those of the contracts that are held. The file's others need not suit the losses."""
        if not self.treaty.risk_terms:
            return []
        names = {name for contract in self.output.contracts for name in (contract.name, *contract.needs)}
        unheld = [each.span for name, each in self.treaty.contracts.items() if name not in names]
        return [span for span in self.treaty.risk_terms if not any(_is_within(span, each) for each in unheld)]


class Faults:
    """Gathers the errors of many holdings, to be raised together."""

    def __init__(self) -> None:
        self._found: dict[Diagnostic, list[str]] = {}
        # The labels of a listing's rows, in the order in which their errors are reported.
        self.rows: list[str] = []

    def __bool__(self) -> bool:
        return bool(self._found)

    @contextmanager
    def of(self, *labels: str) -> Iterator[None]:
        try:
            yield
        except HeliosError as fault:
            self.add(fault.diagnostics, labels)

    def add(self, diagnostics: Iterable[Diagnostic], labels: Sequence[str]) -> None:
        for diagnostic in diagnostics:
            self._found.setdefault(with_reading_hint(diagnostic), []).extend(labels)

    def raise_any(self) -> None:
        if self._found:
            ranks = {label: rank for rank, label in enumerate(self.rows)}
            found = sorted(self._found.items(), key=lambda x: min((ranks.get(each, 0) for each in x[1]), default=0))
            raise HeliosError(
                each._replace(message=f"{listed(dict.fromkeys(labels), most=len(labels))}: {each.message}")
                for each, labels in found
            )


def or_fault(work: Callable[..., Answer], *arguments: object) -> Answer | HeliosError:
    """For work on threads or on a cluster, where one holding's error must not hide those of the others."""
    try:
        return work(*arguments)
    except HeliosError as fault:
        return fault


def label_of(name: object, place: str | None) -> str:
    return f"holding `{name}`" + (f" ({place})" if place else "")


def position_of(holding: Holding, label: str, basis: Basis) -> Position:
    if not isinstance(holding.name, str) or not holding.name.strip():
        raise error("bad-holding", "it has no name", "give each holding a name, as text")
    if holding.name in (BOOK, "trial"):
        raise error("reserved-name", f"the results keep the name `{holding.name}`", "give the holding another")
    share: object = holding.share
    if isinstance(share, bool) or not isinstance(share, numbers.Real | Decimal) or not 0 <= float(share) <= 1:
        raise error("bad-holding", f"its share is {share!r}", "give a part from 0 to 1, such as 0.125 for 12.5%")
    compilation = compilation_of(holding.program)
    treaty, file = compilation.treaty, compilation.wording.documents[0].source.name
    if not treaty.contracts:
        raise error("no-contract", f"{file} has no contract to hold", "add one, such as `occurrence 10M xs 5M`")
    if holding.contract is not None and holding.contract not in treaty.contracts:
        hint = did_you_mean(str(holding.contract), treaty.contracts, f"it has {listed(treaty.contracts)}")
        raise error("unknown-name", f"{file} has no contract `{holding.contract}`", hint)
    every = treaty.remembered("outputs", lambda: outputs(treaty))
    output = every[holding.contract or "ceded"]
    if holding.contract is None and any(each.protects_premium for each in output.contracts):
        # A run's `ceded` is of losses alone, but the reinsurer pays under a premium protection too.
        terms = [each.term for each in output.contracts]
        output = output._replace(term=combine("+", terms), annual=combine("+", [annual(term) for term in terms]))
    unpriced = [contract.name for contract in output.contracts if not contract.is_priced]
    if unpriced and basis == "result":
        message = f"{listed(unpriced)} in {file} has no premium, so the reinsurer's result is not known"
        raise error("no-premium", message, "give it a premium, or measure recoveries with --basis loss")
    results = [] if unpriced else [every[f"{each.name}.reinsurer_result"].annual for each in output.contracts]
    return Position(holding, label, compilation, every, output, combine("+", results) if results else None)


def _is_within(inner: Span, outer: Span) -> bool:
    return inner.source == outer.source and outer.start <= inner.start < outer.end
