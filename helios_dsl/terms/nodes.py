"""The typed tree. Every clause of the language expands into these nodes.

They are for reading, and are not yet a stable interface. Subtrees are shared and may be deep, so
visit them with `walk`, `fold` or `rewrite`, never by recursion.
"""

from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import KW_ONLY, field
from enum import IntEnum
from fractions import Fraction
from hashlib import blake2b
from operator import is_
from typing import Any, Literal, NamedTuple, Self, TypeVar

from helios_dsl.diagnostics import Span
from helios_dsl.frozen import Frozen
from helios_dsl.terms.calendar import Period
from helios_dsl.terms.payoff import ONE, Payoff
from helios_dsl.terms.predicates import Predicate


class Resolution(IntEnum):
    """What one amount stands for, from fine to coarse."""

    RISK = 0
    OCCURRENCE = 1
    # A contract year. Only a file of several years has it: in any other, the trial is the year.
    YEAR = 2
    TRIAL = 3

    def __str__(self) -> str:
        return self.name.lower()


class Grain(NamedTuple):
    """A resolution, split further by key columns inside a term that says `per`."""

    resolution: Resolution
    keys: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.resolution} per {', '.join(self.keys)}" if self.keys else str(self.resolution)


RISK = Grain(Resolution.RISK)
OCCURRENCE = Grain(Resolution.OCCURRENCE)
YEAR = Grain(Resolution.YEAR)
TRIAL = Grain(Resolution.TRIAL)


class _Node(Frozen):
    """A node, whose inputs are those of its fields that are nodes. Equal structures are equal, wherever written."""

    _: KW_ONLY
    span: Span | None = None
    inputs: tuple["Term", ...] = field(init=False)
    grain: Grain = field(init=False)
    depth: int = field(init=False)
    # Comparing digests keeps equality cheap on trees whose sharing would make it exponential.
    digest: bytes = field(init=False)

    def __init__(self, *values: object, **named: object) -> None:
        Frozen.__init__(self, *values, **named)
        inputs = self._inputs()
        parameters = [each for each in self._values if not isinstance(each, _Node) and each is not inputs]
        shown = [each.spelled if isinstance(each, Payoff) else each for each in parameters]
        own = repr((type(self).__name__, len(inputs), shown)).encode()
        digest = blake2b(b"".join([own, *(term.digest for term in inputs)]), digest_size=20).digest()
        vars(self).update(inputs=inputs, digest=digest, depth=1 + max((term.depth for term in inputs), default=0))
        vars(self)["grain"] = self._grain()

    @property
    def resolution(self) -> Resolution:
        return self.grain.resolution

    def with_inputs(self, inputs: Sequence["Term"]) -> Self:
        new = iter(inputs)
        return type(self)(*(next(new) if isinstance(each, _Node) else each for each in self._values), span=self.span)

    def _inputs(self) -> tuple[Any, ...]:
        return tuple(each for each in self._values if isinstance(each, _Node))

    def _grain(self) -> Grain:
        return self.inputs[0].grain

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Node) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} at {self.grain}>"


class Subject(_Node):
    """The losses, or another column of amounts. An `index` column is read once for each occurrence.

    In a column of `expenses` a blank is 0, and a model's percentage is that part of the claim.
    """

    column: str | None = None
    index: bool = False
    expenses: bool = False

    def _grain(self) -> Grain:
        return OCCURRENCE if self.index else RISK


class _Unary(_Node):
    input: "Term"


class Select(_Unary):
    """The input where the condition holds, and 0 elsewhere."""

    condition: Predicate


class Gate(_Unary):
    """The input where `count <operator> number`, and 0 elsewhere. The count is a rank, or a number of risks."""

    count: "Term"
    operator: Literal["<=", ">="]
    number: int


class Map(_Unary):
    """A payoff on each amount. Only at trial resolution may it pay something on 0."""

    payoff: Payoff


class _FromColumn(Frozen):
    column: str

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.column,)


class ColumnShare(_FromColumn):
    """The part, from 0 to 1, that a column gives."""

    most = ONE


class SurplusShare(_FromColumn):
    """The part `layer(s, capacity, retention) / s` of a risk whose sum insured s is in the column."""

    retention: Fraction
    capacity: Fraction | None

    @property
    def most(self) -> Fraction | None:
        return ONE if self.capacity is None else self.capacity and self.capacity / (self.capacity + self.retention)


class TimeLeft(Frozen):
    """The part of the contract year left at the occurrence. With no period it is the loss's own year.

    With a contract's `own_dates`, it is the part of those that is left.
    """

    period: Period | None
    own_dates: Period | None = None

    most = ONE
    columns = ()


class Deflator(Frozen):
    """What takes a payment to base money: 1 / r, where r is the index in the column over its base.

    The base is a figure or a column. Under a `franchise`, r counts as 1 unless it is above 1 plus that. Under an
    `excess`, it is divided by 1 plus that, and counts as no less than 1.
    """

    column: str
    base: Fraction | str
    franchise: Fraction | None = None
    excess: Fraction | None = None

    @property
    def most(self) -> Fraction | None:
        return None if self.franchise is None and self.excess is None else ONE

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.column, self.base) if isinstance(self.base, str) else (self.column,)

    def at(self, ratio: Fraction) -> Fraction:
        if self.franchise is not None and ratio <= 1 + self.franchise:
            return ONE
        return 1 / (ratio if self.excess is None else max(ONE, ratio / (1 + self.excess)))


class ColumnAmount(_FromColumn):
    """The amount in a column, such as a policy's limit. It has one value for all the rows of what it weighs."""

    most = None


# A factor's range is from 0 to its `most`, where None is unlimited. Its `columns` are those that it reads.
Factor = ColumnShare | SurplusShare | TimeLeft | Deflator | ColumnAmount


class Weigh(_Unary):
    """Each amount times a factor that the data gives."""

    factor: Factor


Operator = Literal["+", "-", "min", "max"]


class Combine(_Node):
    """Operands of one grain, amount by amount. `-` is the first less all the others."""

    operator: Operator
    operands: tuple["Term", ...]

    def with_inputs(self, inputs: Sequence["Term"]) -> Self:
        return type(self)(self.operator, tuple(inputs), span=self.span)

    def _inputs(self) -> tuple["Term", ...]:
        return self.operands


class Total(_Unary):
    """The change of resolution: amounts added up to a coarser grain."""

    to: Grain

    def _grain(self) -> Grain:
        return self.to


class Running(_Unary):
    """Pays each occurrence, or each year, what it adds to a payoff of the running total `within` a year or a trial.

    The payoff is continuous, never falls, and pays nothing on 0.
    """

    payoff: Payoff
    within: Grain = TRIAL


class Rank(_Unary):
    """The place, from 1, of each occurrence among those of its year or trial above 0; the others get 0."""

    by: Literal["time", "size"]
    within: Grain = TRIAL


class Spread(_Unary):
    """Undoes a Total: coarse amounts shared out in proportion to a finer basis, where 0/0 is 0.

    `whole` promises that the input is 0 wherever the basis totals 0, so that no money is lost.
    """

    basis: "Term"
    whole: bool = False

    def _grain(self) -> Grain:
        return self.basis.grain


class Guard(_Unary):
    """The input, unchanged; a negative amount is an error. `role` ends "a negative amount ..."."""

    role: str


class Prorate(_Unary):
    """The input times `part` over `whole`, amount by amount at one grain, and 0 where the whole is 0.

    None of the three is negative. The part may be more than the whole.
    """

    part: "Term"
    whole: "Term"


class HourPeriods(_Unary):
    """An hours clause: by occurrence, the most that a payoff pays on one period of so many whole hours of its rows.

    A period starts on any hour from that of the first row above 0. If `divisible`, it is the most that periods which
    do not overlap pay in all. A period pays only if it holds `least_risks` rows above 0, or that many distinct `keys`
    among them. The input is by risk and not negative. The payoff is continuous, never falls, and pays nothing on 0.
    """

    payoff: Payoff
    hours: int
    divisible: bool = False
    least_risks: int = 0
    keys: tuple[str, ...] = ()

    def _grain(self) -> Grain:
        return OCCURRENCE


class AfterDeficit(_Unary):
    """Each year's profit less the deficit that it meets, and no less than 0. The input is by year, and has any sign.

    The first year meets the `opening` deficit. If `carried`, each later one meets what the year before fell short by.
    """

    opening: Fraction
    carried: bool


# The union is closed: a `match` that must know every node ends in `assert_never`.
Node = (
    Subject
    | Select
    | Gate
    | Map
    | Weigh
    | Combine
    | Total
    | Running
    | Rank
    | Spread
    | Guard
    | Prorate
    | HourPeriods
    | AfterDeficit
)
# A term is a node, with all that it reads.
Term = Node


def walk(roots: Iterable[Term], stop: Container[Term] | Callable[[Term], bool] = ()) -> list[Term]:
    """Each distinct term once, inputs first. Those that `stop` picks are left out, with what only they reach."""
    stops = stop if callable(stop) else stop.__contains__
    order: list[Term] = []
    seen: set[bytes] = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        term, ready = stack.pop()
        if ready:
            order.append(term)
        elif term.digest not in seen and not stops(term):
            seen.add(term.digest)
            stack.append((term, True))
            stack += [(each, False) for each in reversed(term.inputs)]
    return order


Result = TypeVar("Result")


def fold(root: Term, step: Callable[[Term, list[Result]], Result], done: dict[Term, Result]) -> Result:
    """The root's result, where `step` makes each term's from those of its inputs. `done` keeps them all."""
    for term in walk([root], stop=done):
        done[term] = step(term, [done[each] for each in term.inputs])
    return done[root]


def rewrite(root: Term, rule: Callable[[Term], Term], done: dict[Term, Term]) -> Term:
    """The tree with `rule` applied to each term, once its inputs are rewritten. `done` keeps each replacement."""

    def step(term: Term, inputs: list[Term]) -> Term:
        return rule(term if all(map(is_, inputs, term.inputs)) else term.with_inputs(inputs))

    return fold(root, step, done)
