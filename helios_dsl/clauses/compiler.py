"""Statements to a treaty. A faulty statement gives one error, and the others are still checked."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import timedelta
from fractions import Fraction
from typing import TYPE_CHECKING, assert_never

from helios_dsl import limits, spec
from helios_dsl.clauses.amounts import Amounts
from helios_dsl.clauses.chains import Chains
from helios_dsl.clauses.checks import example_from, requirement_from, rows_from
from helios_dsl.clauses.contracts import contract_from
from helios_dsl.clauses.currencies import Currencies
from helios_dsl.clauses.includes import Wording, with_includers, with_replaced
from helios_dsl.clauses.names import definitions_in, in_order_of_use, refuse_misplaced_bare_covers, where_defined
from helios_dsl.clauses.narrowing import predicate_of
from helios_dsl.clauses.scope import Scope, already_reported
from helios_dsl.clauses.setting import Setting, check_expenses, expense_clause_in, plain_setting, setting_of
from helios_dsl.clauses.stream import Stream
from helios_dsl.clauses.warnings import lost_suffix_in_new_value, wording_warnings
from helios_dsl.diagnostics import Diagnostic, HeliosError, Source, Span, did_you_mean, error, listed
from helios_dsl.syntax.literals import read_number
from helios_dsl.syntax.to_spec import read_amount, read_file, read_let_value, read_losses, read_model
from helios_dsl.terms.calendar import Period
from helios_dsl.terms.nodes import Subject, walk
from helios_dsl.terms.predicates import Predicate, Value, column_key
from helios_dsl.terms.steps import Layer, Step
from helios_dsl.terms.treaty import Assertion, Contract, Cover, Example, Programme, Quantity, Row, Treaty
from helios_dsl.text.numbers import decimal_text

if TYPE_CHECKING:
    from helios_dsl.syntax.rewording import Fix
    from helios_dsl.terms.models import Model

# A new value for a `let`: text such as "420M", a list, or a number, which takes the unit of the value it replaces.
Override = str | spec.ValueList | Fraction | None
# How much wording is compiled again to try out hints, so that a long file with many faults stays quick.
_DRAFTED_CHARACTERS = 200_000


class Compilation:
    """A compiled file. Its `treaty` holds whatever compiled, and is whole only if no diagnostic is an error.

    A draft, which only tries out a hint, gets no reworded hints of its own.
    """

    def __init__(
        self, wording: Wording, overrides: Mapping[str, Override] | None = None, *, is_draft: bool = False
    ) -> None:
        self.wording = wording
        self.overrides = dict(overrides or {})
        self._problems = list(wording.diagnostics)
        self._definitions = definitions_in(wording.statements, self._problems)
        broken = {name for document in wording.documents for name in document.broken}
        self._scope = Scope(self._definitions, broken, wording.complete)
        self._currencies = Currencies()
        self._amounts = Amounts(self._currencies, self._scope)
        self._period: Period | None = None
        self._period_span: Span | None = None
        self._read_facts()
        self._expenses = expense_clause_in(wording.of_kind(spec.ContractStatement))
        self._expense_column = column_key(self._expenses.column or "") if self._expenses else None
        self._chains = Chains(self._amounts, self._scope, self._period, self._period_span, self._expense_column)
        self._new_values: dict[str, spec.Amount | spec.ValueList] = {}
        self._covers: dict[str, Cover] = {}
        self._models: dict[str, Model] = {}
        self._programmes: dict[str, Programme] = {}
        self._examples: list[Example] = []
        self._requirements: list[Assertion] = []
        self._read_statements()
        self.treaty = self._treaty()
        self._characters_to_draft = _DRAFTED_CHARACTERS
        problems = list(in_reading_order(self._problems, wording))
        self.fixes: dict[Diagnostic, Fix] = {}
        if problems and not is_draft:
            from helios_dsl.syntax.rewording import reworded

            lets = {each.name.text for each in wording.of_kind(spec.LetStatement)}
            several_years = self._period is not None and self._period.years > 1
            problems, self.fixes = reworded(problems, lets, several_years, self.errors_after)
        self.diagnostics = in_reading_order([*problems, *wording_warnings(wording, self.treaty)], wording)

    @property
    def errors(self) -> list[Diagnostic]:
        return [diagnostic for diagnostic in self.diagnostics if diagnostic.severity == "error"]

    def errors_after(self, place: Span, text: str) -> list[Diagnostic] | None:
        """The new errors if whole statements were replaced by this text. None if that cannot be tried."""
        new = read_file(Source(place.source.name, text))
        if new.diagnostics:
            return list(new.diagnostics)
        if place.source.paths or self._characters_to_draft < 0:
            return None
        self._characters_to_draft -= self.wording.characters
        draft = Compilation(with_replaced(self.wording, place, new), self.overrides, is_draft=True)
        known = {(each.code, each.message, each.span) for each in self._problems}
        found = [each for each in draft._problems if each.severity == "error"]
        return [each for each in found if (each.code, each.message, each.span) not in known]

    def amount(self, text: str, name: str) -> Quantity:
        """An amount given from outside the file. It may use the file's `let`s and currencies."""
        return self._amounts.evaluate(read_amount(Source(name, text)))

    def evaluate(self, amount: spec.Amount) -> Quantity:
        """An amount of the file's own wording."""
        return self._amounts.evaluate(amount)

    def value(self, amount: spec.Amount) -> Fraction:
        """The value of an amount of the file's own wording that cannot be unlimited."""
        return self.evaluate(amount).value or Fraction(0)

    def predicate(self, narrowing: spec.Narrowing | spec.Condition) -> Predicate:
        """A `where` or a `during` of the file's own wording."""
        return predicate_of(narrowing, self._amounts, self._period)

    def step(self, link: spec.Link) -> Step:
        """What a term of the file's own wording became."""
        return self._chains.steps[id(link)]

    def model(self, text: str) -> "Model":
        return self._model(read_model(Source("<model>", text)))

    def scenario(self, text: str) -> tuple[Row, ...]:
        return rows_from(read_losses(Source("<scenario>", text)), self._amounts, self._period)

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except HeliosError as fault:
            self._problems += fault.diagnostics
            # A statement may be dropped without a word only because an error has been reported.
            if not any(problem.severity == "error" for problem in reversed(self._problems)):
                raise AssertionError("a statement failed with no error") from fault

    def _read_facts(self) -> None:
        for currency in self.wording.of_kind(spec.CurrencyStatement):
            with self._reporting():
                self._currencies.state(currency)
        for rate in self.wording.of_kind(spec.RateStatement):
            with self._reporting():
                self._problems += self._currencies.add_rate(rate)
        for period in self.wording.of_kind(spec.PeriodStatement):
            with self._reporting():
                self._read_period(period)

    def _read_period(self, statement: spec.PeriodStatement) -> None:
        period = Period(statement.first, statement.last)
        if period.end < period.start:
            raise error("bad-period", "the period ends before it starts", "put the earlier date first", statement.span)
        if period.years > 1 and period.end + timedelta(1) != period.anniversary(period.years):
            is_a_day_over = period.end == period.anniversary(period.years - 1)
            years = period.years - is_a_day_over
            length = "a year" if years == 1 else f"{years} years"
            message = f"the period is {length} and a day" if is_a_day_over else "the period is no whole number of years"
            hint = f"both ends count, so {length} from {period.start} end{'s' * (years == 1)} on "
            raise error("bad-period", message, f"{hint}{period.anniversary(years) - timedelta(1)}", statement.span)
        if period.years > limits.YEARS:
            message = f"a period is limited to {limits.YEARS} years"
            raise error("limit-exceeded", message, "write a shorter term", statement.span)
        if self._period_span and period != self._period:
            first = [(self._period_span, "first here")]
            raise error("defined-twice", "the file has two periods", "keep one", statement.span, first)
        self._period, self._period_span = period, statement.span

    def _read_statements(self) -> None:
        lets = [name for name, statement in self._definitions.items() if isinstance(statement, spec.LetStatement)]
        for name in self.overrides.keys() - set(lets):
            otherwise = f"the file has {listed(lets)}" if lets else f"add `let {name} = ...` to the file"
            hint = did_you_mean(name, lets, otherwise)
            self._problems += error("unknown-name", f"there is no `let {name}` to set", hint).diagnostics
        misplaced = list(refuse_misplaced_bare_covers(self.wording.statements))
        self._problems += misplaced
        for name, text in self.overrides.items():
            if isinstance(text, str) and name in lets:
                with self._reporting():
                    self._new_values[name] = read_let_value(Source(f"<{name}>", text))
        # The names that the file defines, each after those that it uses.
        self.order = in_order_of_use(self._definitions, self._new_values, self._problems)
        order = [self._definitions[name] for name in self.order]
        # The first amount with a currency may settle the file's, so the `let`s go as early as they can.
        order.sort(
            key=lambda each: (not isinstance(each, spec.LetStatement), isinstance(each, spec.ProgrammeStatement))
        )
        if spec.find(spec.PremiumOf, *self.wording.lets.values(), *self._new_values.values()):
            by_name = {spec.name_of(statement): statement for statement in order}
            order = [by_name[name] for name in in_order_of_use(by_name, self._new_values, [])]
        bare = [] if misplaced else [each for each in self.wording.of_kind(spec.ContractStatement) if not each.name]
        for statement in (*order, *bare):
            with self._reporting():
                self._define(statement)
        for example in self.wording.of_kind(spec.ExampleStatement):
            with self._reporting():
                self._examples.append(example_from(example, self._amounts, self._period))
        for requirement in self.wording.of_kind(spec.RequireStatement):
            with self._reporting():
                self._requirements.append(requirement_from(requirement, self._amounts))

    def _define(self, statement: spec.Definition) -> None:
        name = spec.name_of(statement)
        match statement:
            case spec.LetStatement(value=value):
                if isinstance(value, spec.ValueList):
                    self._scope.lists[name] = self._list(name, value)
                else:
                    self._scope.parameters[name] = self._parameter(name, value)
            case spec.CoverStatement():
                stream = self._cover(statement, plain_setting(self._period))
                self._covers[name] = Cover(name, stream.term, stream.all_steps, statement)
            case spec.ContractStatement():
                self._scope.contracts[name] = self._contract(statement)
            case spec.ProgrammeStatement():
                self._programmes[name] = self._programme(name, statement)
            case spec.ModelStatement():
                self._models[name] = self._model(statement.model)
            case _:
                assert_never(statement)

    def _model(self, model: spec.ModelSpec) -> "Model":
        # Most files have no model, and start sooner without the families.
        from helios_dsl.clauses.models import model_from

        return model_from(model, self._amounts, self.wording.reader)

    def _cover(self, statement: spec.CoverStatement, setting: Setting) -> Stream:
        stream = self._chains.cover(statement.name.text, statement.cover, setting)
        self._scope.covers[statement.name.text, setting] = stream, frozenset(self._chains.read)
        return stream

    def _contract(self, statement: spec.ContractStatement) -> Contract:
        name, setting = spec.name_of(statement), setting_of(statement, self._period)
        if setting != plain_setting(self._period):
            for cover in self._covers_read(statement, setting):
                self._cover(cover, setting)
            if len(self._scope.covers) > limits.TERMS:
                message = f"the covers, counted once for each way that they are read, are more than {limits.TERMS:,}"
                raise error("limit-exceeded", message, "split the file into programmes", statement.span)
        stream = self._chains.dated(self._chains.cover(name, statement.cover, setting))
        check_expenses(statement, self._expenses, is_premium=stream.is_premium)
        self._scope.multiples[name], self._scope.settings[name] = stream.multiple, setting
        return contract_from(statement, stream, setting, self._amounts, self._period)

    def _covers_read(self, statement: spec.ContractStatement, setting: Setting) -> list[spec.CoverStatement]:
        """The covers that a contract reads and that are yet to be compiled in its setting, in order of use."""
        fresh = {name: x.statement for name, x in self._covers.items() if (name, setting) not in self._scope.covers}
        wanted = {each.name.text for each in spec.descendants(statement, fresh) if isinstance(each, spec.NamedOrigin)}
        return [cover for name, cover in fresh.items() if name in wanted]

    def _list(self, name: str, written: spec.ValueList) -> tuple[Value, ...]:
        given = self.overrides.get(name, written)
        if isinstance(given, str) and name not in self._new_values:
            raise already_reported()
        values = self._new_values.get(name, given)
        if not isinstance(values, spec.ValueList):
            hint = f"give the values in square brackets, as in `{name}=[a, b]`"
            raise error("wrong-unit", f"`{name}` is a list, and cannot be set to {given}", hint, written.span)
        return tuple(map(self._amounts.value, values.values))

    def _parameter(self, name: str, expression: spec.Amount) -> Quantity:
        written = self._amounts.evaluate(expression)
        if name not in self.overrides:
            return written
        override = self.overrides[name]
        new_value = self._new_values.get(name)
        if isinstance(override, spec.ValueList) or isinstance(new_value, spec.ValueList):
            message = f"`{name}` is an amount, and cannot be set to a list"
            raise error("wrong-unit", message, "give one amount", expression.span)
        if not isinstance(override, str):
            return Quantity(written.kind, override)
        if new_value is None:
            raise already_reported()
        # In its own new value, as in `105% of gnpi`, the name stands for what the file says.
        self._scope.parameters[name] = written
        try:
            given = self._amounts.evaluate(new_value)
        finally:
            del self._scope.parameters[name]
        if slip := lost_suffix_in_new_value(name, override, written.value or Fraction(0)):
            self._problems.append(slip)
        kinds = {given.kind, written.kind}
        if "ratio" in kinds and not kinds <= {"ratio", "either"}:
            unit, hint = "a percentage", "write it with a percent sign"
            if written.kind != "ratio":
                unit, hint = "not a percentage", f"write it like {decimal_text(written.value or Fraction(1))}"
            raise error("wrong-unit", f"`{name}` is {unit}, and cannot be set to {override}", hint, expression.span)
        return given

    def _programme(self, name: str, statement: spec.ProgrammeStatement) -> Programme:
        words = statement.contracts
        members = [self._scope.find(word, "contract") for word in words]
        for index, (word, member) in enumerate(zip(words, members, strict=True)):
            if member in members[:index]:
                raise error("repeated-name", f"`{member}` is in this programme twice", "name it once", word.span)
            contract = self._scope.contracts.get(member)
            if contract and (missing := sorted(contract.needs - set(members))):
                names = listed(f"`{each}`" for each in missing)
                relation = "protects the premium of" if contract.protects_premium else "is net of"
                message = f"`{member}` {relation} {names}, which programme `{name}` leaves out"
                raise error("missing-inuring", message, f"add {names} to the programme", word.span)
        return Programme(name, tuple(members), statement.span)

    def _treaty(self) -> Treaty:
        scope = self._scope
        names = [*self._definitions, *(["ceded"] if "ceded" not in self._definitions else [])]
        contracts = {name: scope.contracts[name] for name in names if name in scope.contracts}
        if self.wording.characters > 5_000 and len(walk(each.term for each in contracts.values())) > limits.TERMS:
            message = f"the contracts have more steps than the limit of {limits.TERMS:,}"
            self._problems += error("limit-exceeded", message, "split the file into programmes").diagnostics
        return Treaty(
            currency=self._currencies.code,
            period=self._period,
            parameters={name: scope.parameters[name] for name in names if name in scope.parameters},
            covers=self._covers,
            contracts=contracts,
            programmes={name: self._programmes[name] for name in names if name in self._programmes},
            models=self._models,
            examples=tuple(self._examples),
            requirements=tuple(self._requirements),
            risk_terms=tuple(dict.fromkeys(self._chains.risk_terms)),
            definitions={name: where_defined(statement) for name, statement in self._definitions.items()},
            uses={name: tuple(dict.fromkeys(spans)) for name, spans in scope.uses.items()},
            memo={},
            lists=scope.lists,
            expense_column=self._expense_column,
            untrended=_untrended_columns(self.wording, contracts.values()),
        )


def in_reading_order(diagnostics: list[Diagnostic], wording: Wording) -> tuple[Diagnostic, ...]:
    files = {document.source.name: index for index, document in enumerate(wording.documents)}

    def place(diagnostic: Diagnostic) -> tuple[int, int]:
        span = diagnostic.span
        return (files.get(span.source.name, -1), span.start) if span else (-1, 0)

    distinct = sorted(dict.fromkeys(with_includers(diagnostics, wording)), key=place)
    # Errors are the last to be cut, so that a long list of warnings cannot hide one.
    kept = set(sorted(distinct, key=lambda diagnostic: diagnostic.severity != "error")[: limits.DIAGNOSTICS])
    return tuple(diagnostic for diagnostic in distinct if diagnostic in kept)


def _untrended_columns(wording: Wording, contracts: Iterable[Contract]) -> frozenset[str]:
    """Those that hold no loss: indices, a layer's figures, and what a sliding payout reads unless that is money."""
    lets = wording.lets
    found: set[str | None] = set()
    for step in (step for contract in contracts for step in contract.steps):
        found.update(step.options.deflator.columns if step.options.deflator else ())
        found.update((step.limit_column, step.attachment_column) if isinstance(step, Layer) else ())
        term = step.link.head
        if isinstance(term, spec.SlidingPayoutTerm) and not any(_is_money(each.index, lets) for each in term.points):
            found.update(each.column for each in walk([step.input]) if isinstance(each, Subject) and each.index)
    return frozenset(filter(None, found))


def _is_money(amount: spec.Spec, lets: Mapping[str, spec.Spec]) -> bool:
    """Whether it is written with a suffix or a currency, itself or in a `let` that it reads."""
    numbers = (read_number(each) for each in spec.descendants(amount, lets) if isinstance(each, spec.NumberLiteral))
    return any(number.has_suffix or number.currency for number in numbers)
