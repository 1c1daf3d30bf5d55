"""The statements of a file as they were written."""

from datetime import date
from typing import NamedTuple

from helios_dsl.diagnostics import Diagnostic, Source, Span
from helios_dsl.spec.amounts import Amount, Attribute, NumberLiteral, ValueList
from helios_dsl.spec.base import Name, Spec, Wanted
from helios_dsl.spec.chains import ChainSum
from helios_dsl.spec.clauses import Clause, PremiumClause
from helios_dsl.spec.conditions import Condition, Order
from helios_dsl.spec.models import ModelSpec


class CurrencyStatement(Spec):
    code: Name


class RateStatement(Spec):
    """`exchange rate EUR = 1.08 USD`."""

    code: Name
    price: NumberLiteral


class PeriodStatement(Spec):
    first: date
    last: date


class IncludeStatement(Spec):
    path: str


class LetStatement(Spec):
    name: Name
    value: Amount | ValueList


class CoverStatement(Spec):
    name: Name
    cover: ChainSum


class ContractStatement(Spec):
    """A contract. With no name it is a bare chain, and is called `ceded`."""

    name: Name | None
    cover: ChainSum
    clauses: tuple[Clause, ...] = ()
    title: str | None = None

    def clause(self, kind: type[Wanted]) -> Wanted | None:
        return next((each for each in self.clauses if isinstance(each, kind)), None)

    @property
    def premiums(self) -> list[PremiumClause]:
        return [each for each in self.clauses if isinstance(each, PremiumClause)]


class ProgrammeStatement(Spec):
    name: Name
    contracts: tuple[Name, ...]


class ModelStatement(Spec):
    name: Name
    model: ModelSpec


class TypedLoss(Spec):
    """One loss of an example or a scenario."""

    amount: Amount
    attributes: tuple[Attribute, ...] = ()


class Expectation(Spec):
    """A line of an example, or what a `require` states."""

    path: tuple[str, ...]
    order: Order
    amount: Amount
    about: bool = False


class ExampleStatement(Spec):
    title: str
    losses: tuple[TypedLoss, ...]
    expectations: tuple[Expectation, ...]


class RequireStatement(Spec):
    """A `require`. A path that starts with `*` is for each contract that passes the test."""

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
    return type(definition).__name__.removesuffix("Statement").lower()


class FileSpec(NamedTuple):
    """The statements of one file that could be read, and an error for each one that could not."""

    source: Source
    statements: tuple[Statement, ...]
    comments: tuple[Span, ...]
    diagnostics: tuple[Diagnostic, ...]
    # Names whose statements could not be read: their uses are not further errors.
    broken: frozenset[str]
