"""A compiled file: its contracts, programmes, models and checks."""

from collections.abc import Callable, Mapping
from datetime import date, datetime
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeVar

from helios_dsl import spec
from helios_dsl.diagnostics import Span
from helios_dsl.terms.build import SUBJECT, combine, scaled
from helios_dsl.terms.calendar import Period
from helios_dsl.terms.flows import Flow, FlowName
from helios_dsl.terms.nodes import TRIAL, Grain, Subject, Term
from helios_dsl.terms.predicates import Comparison, Predicate, Value
from helios_dsl.terms.steps import Layer, Step, layers_among

if TYPE_CHECKING:
    from helios_dsl.terms.models import Model

Fact = TypeVar("Fact")
Kind = Literal["money", "ratio", "number", "either"]

# The figures of a contract that need no losses.
MAXIMA = ("max_recovery", "max_occurrence_recovery")
RATIO_FIGURES = ("placed", "rate_on_line")
FIGURES = ("premium", *MAXIMA, *RATIO_FIGURES)
_BLANK = Value("")


class Quantity(NamedTuple):
    """An evaluated amount; a value of None is unlimited.

    A `number` has no currency or `%`, and is money or a count as its place requires. `either` is the
    result of arithmetic such as `(1 / 3)`, which may also stand for a ratio.
    """

    kind: Kind
    value: Fraction | None


class Cover(NamedTuple):
    name: str
    term: Term
    steps: tuple[Step, ...]
    statement: spec.CoverStatement

    @property
    def span(self) -> Span:
        return self.statement.span

    @property
    def layers(self) -> tuple[Layer, ...]:
        return layers_among(self.steps)


class Split(NamedTuple):
    """The two parts of an amount that holds expenses. Both are at its grain."""

    loss: Term
    expenses: Term


class Contract(NamedTuple):
    """A cession. Every figure is after `placed`, except `deemed` and the steps."""

    name: str
    title: str | None
    term: Term
    deemed: Term
    placed: Fraction
    # The fixed premium of one year. A swing has none: it is among the flows.
    premium: Fraction | None
    deposit: Fraction | None
    # The limit that a rate on line is a part of, where the contract has one.
    line: Fraction | None
    # By name. Paid reinstatements with no premium give no flow.
    flows: Mapping[str, Flow]
    # The reinstatement premium of a trial for each unit of premium, where reinstatements are paid.
    reinstated_share: Term | None
    protects_premium: bool
    # Its own terms, after those of the covers that it reads.
    steps: tuple[Step, ...]
    # The contracts that must be bought with it.
    needs: frozenset[str]
    statement: spec.ContractStatement
    # The recovery in base money and without added expenses, which is what uses up its limits.
    base: Term
    # The parts of `deemed`, where it holds expenses.
    split: Split | None = None
    # The premium and each clause on it apply once in each of these, and so `payments` times in a trial.
    account: Grain = TRIAL
    payments: int = 1
    own_dates: Period | None = None

    @property
    def span(self) -> Span:
        return self.statement.span

    @property
    def layers(self) -> tuple[Layer, ...]:
        return layers_among(self.steps)

    @property
    def amounts(self) -> tuple[Term, ...]:
        """Its recovery and its cash flows."""
        return self.term, *(flow.amount for flow in self.flows.values())

    @property
    def expenses(self) -> Term | None:
        """The part of its recovery that is expenses, if it pays any."""
        return scaled(self.split.expenses, self.placed) if self.split else None

    @property
    def rate_on_line(self) -> Fraction | None:
        return self.premium / self.line if self.premium is not None and self.line else None

    @property
    def is_priced(self) -> bool:
        """Whether it has a premium, fixed or swinging."""
        return self.premium is not None or "premium" in self.flows

    def flow(self, name: FlowName) -> Term | None:
        return self.flows[name].amount if name in self.flows else None

    def premiums(self, swing: float | None = None) -> dict[str, Fraction | float]:
        """The premium of a whole trial, and with a deposit the two parts in which it is paid.

        A swing has none, unless `swing` says what it came to.
        """
        premium = swing if self.premium is None else self.premium * self.payments
        if premium is None or not self.is_priced:
            return {}
        if self.deposit is None:
            return {"premium": premium}
        deposit = self.deposit * self.payments
        return {"premium": premium, "deposit_premium": deposit, "adjustment_premium": premium - deposit}


class Programme(NamedTuple):
    name: str
    contracts: tuple[str, ...]
    span: Span


class Row(NamedTuple):
    """One loss of one trial, as typed in an example or read from a table. Keys are `column_key`s."""

    loss: Fraction
    cells: Mapping[str, Value] = {}
    event: object = None
    day: date | None = None
    # Seconds after midnight.
    time: int = 0
    sequence: Fraction | None = None
    # Which contract year of its trial its occurrence is in, counted from 0.
    year: int = 0

    @staticmethod
    def typed(loss: Fraction, cells: Mapping[str, Value], moment: datetime | None) -> "Row":
        """A loss that was typed in, whose cells say what event it is of and where it comes in the sequence."""
        event, sequence = cells.get("event", _BLANK).text.strip() or None, cells.get("sequence", _BLANK).number
        time = 3600 * moment.hour + 60 * moment.minute + moment.second if moment else 0
        return Row(loss, cells, event, moment.date() if moment else None, time, sequence)


class Assertion(NamedTuple):
    """`expect` or `require`. `path` is a name and what follows its dots; a value of None is unlimited."""

    path: tuple[str, ...]
    operator: Comparison
    value: Fraction | None
    # With `about`: the size of the last digit written.
    rounding: Fraction | None
    span: Span
    # For a path that starts with `*`: what a contract's `name` and `basis` must pass.
    test: Predicate | None = None

    @property
    def is_ratio(self) -> bool:
        return len(self.path) > 1 and self.path[-1].lower() in RATIO_FIGURES


class Example(NamedTuple):
    title: str
    rows: tuple[Row, ...]
    expectations: tuple[Assertion, ...]
    span: Span


class Treaty(NamedTuple):
    currency: str | None
    period: Period | None
    parameters: Mapping[str, Quantity]
    covers: Mapping[str, Cover]
    contracts: Mapping[str, Contract]
    programmes: Mapping[str, Programme]
    models: Mapping[str, "Model"]
    examples: tuple[Example, ...]
    requirements: tuple[Assertion, ...]
    # Terms that make no sense on a table of event totals.
    risk_terms: tuple[Span, ...]
    # Where each name is defined, and where it is used.
    definitions: Mapping[str, Span]
    uses: Mapping[str, tuple[Span, ...]]
    memo: dict[object, Any]
    # The `let`s that hold lists.
    lists: Mapping[str, tuple[Value, ...]] = {}
    expense_column: str | None = None
    # The columns that `--trend` leaves alone, since they hold no loss.
    untrended: frozenset[str] = frozenset()

    @property
    def subject(self) -> Term:
        """The losses, with their expenses once a contract names those."""
        return combine("+", [SUBJECT, Subject(self.expense_column, expenses=True)]) if self.expense_column else SUBJECT

    @property
    def named(self) -> dict[str, Cover | Contract]:
        """The covers, and then the contracts."""
        return {**self.covers, **self.contracts}

    @property
    def roots(self) -> list[Term]:
        """The terms that between them read all that a run does."""
        contracts = self.contracts.values()
        shares = (contract.reinstated_share for contract in contracts if contract.reinstated_share is not None)
        return [*(contract.term for contract in contracts), *shares, self.subject]

    @property
    def structures(self) -> dict[str, tuple[str, ...]]:
        """The contracts bought together, by programme. Under "" are those that `ceded` and `net` count."""
        named = {name: programme.contracts for name, programme in self.programmes.items()}
        return {"": next(iter(named.values()), tuple(self.contracts)), **named}

    def remembered(self, key: object, find: Callable[[], Fact]) -> Fact:
        """What follows from the treaty alone, such as its plan, so that later runs start at once. Never a figure."""
        if key not in self.memo:
            self.memo[key] = find()
        return self.memo[key]

    def parameter_values(self) -> dict[str, float]:
        return {name: float("inf" if value is None else value) for name, (_, value) in self.parameters.items()}
