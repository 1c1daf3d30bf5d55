"""The statements of a file as they were written."""

from datetime import date
from typing import NamedTuple, TypeVar, assert_never

import attrs

from helios_dsl.diagnostics import Diagnostic, Source, Span
from helios_dsl.spec.amounts import Amount, Attribute, NumberLiteral, ValueList
from helios_dsl.spec.base import Name, Spec
from helios_dsl.spec.chains import ChainSum
from helios_dsl.spec.clauses import Clause
from helios_dsl.spec.conditions import Condition, Order
from helios_dsl.spec.models import ModelSpec

Wanted = TypeVar("Wanted", bound=Spec)


@attrs.frozen(eq=False, repr=False)
class CurrencyStatement(Spec):
    code: Name


@attrs.frozen(eq=False, repr=False)
class RateStatement(Spec):
    """`exchange rate EUR = 1.08 USD`."""

    code: Name
    price: NumberLiteral


@attrs.frozen(eq=False, repr=False)
class PeriodStatement(Spec):
    first: date
    last: date


@attrs.frozen(eq=False, repr=False)
class IncludeStatement(Spec):
    path: str


@attrs.frozen(eq=False, repr=False)
class LetStatement(Spec):
    name: Name
    value: Amount | ValueList


@attrs.frozen(eq=False, repr=False)
class CoverStatement(Spec):
    name: Name
    cover: ChainSum


@attrs.frozen(eq=False, repr=False)
class ContractStatement(Spec):
    """With no name it is a bare chain, whose contract is called `ceded`."""

    name: Name | None
    cover: ChainSum
    clauses: tuple[Clause, ...] = ()
    title: str | None = None

    def clause(self, kind: type[Wanted]) -> Wanted | None:
        return next((each for each in self.clauses if isinstance(each, kind)), None)


@attrs.frozen(eq=False, repr=False)
class ProgrammeStatement(Spec):
    name: Name
    contracts: tuple[Name, ...]


@attrs.frozen(eq=False, repr=False)
class ModelStatement(Spec):
    name: Name
    model: ModelSpec


@attrs.frozen(eq=False, repr=False)
class TypedLoss(Spec):
    """One loss of an example or a scenario."""

    amount: Amount
    attributes: tuple[Attribute, ...] = ()


@attrs.frozen(eq=False, repr=False)
class Expectation(Spec):
    """A line of an example, or what a `require` states."""

    path: tuple[str, ...]
    order: Order
    amount: Amount
    about: bool = False


@attrs.frozen(eq=False, repr=False)
class ExampleStatement(Spec):
    title: str
    losses: tuple[TypedLoss, ...]
    expectations: tuple[Expectation, ...]


@attrs.frozen(eq=False, repr=False)
class RequireStatement(Spec):
    """A path that starts with `*` is for each contract that passes the test."""

    expectation: Expectation
    where: Condition | None = None


Definition = LetStatement | CoverStatement | ContractStatement | ProgrammeStatement | ModelStatement
Statement = (
    CurrencyStatement
    | RateStatement
    | PeriodStatement
    | IncludeStatement
    | Definition
    | ExampleStatement
    | RequireStatement
)


def name_of(definition: Definition) -> str:
    return definition.name.text if definition.name else "ceded"


def keyword_of(definition: Definition) -> str:
    match definition:
        case LetStatement():
            return "let"
        case CoverStatement():
            return "cover"
        case ContractStatement():
            return "contract"
        case ProgrammeStatement():
            return "programme"
        case ModelStatement():
            return "model"
    assert_never(definition)


class FileSpec(NamedTuple):
    """The statements of one file that could be read, and an error for each one that could not."""

    source: Source
    statements: tuple[Statement, ...]
    comments: tuple[Span, ...]
    diagnostics: tuple[Diagnostic, ...]
    # Names whose statements could not be read: their uses are not further errors.
    broken: frozenset[str]
