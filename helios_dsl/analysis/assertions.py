"""Running a file's `example`s and `require`s."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property

from helios_dsl.analysis.bounds.extremes import Extremes
from helios_dsl.analysis.bounds.maxima import Most
from helios_dsl.analysis.bounds.upper import Bounds
from helios_dsl.analysis.examples import require_columns, year_of
from helios_dsl.clauses.checks import basis_of
from helios_dsl.clauses.names import where_defined
from helios_dsl.diagnostics import Diagnostic, HeliosError, Span, did_you_mean, error, listed, nearest
from helios_dsl.reference.engine import Reference
from helios_dsl.terms.flows import FLOWS
from helios_dsl.terms.nodes import Term
from helios_dsl.terms.outputs import outputs
from helios_dsl.terms.payoff import ZERO
from helios_dsl.terms.predicates import COMPARISONS, OneOf, Test, Value, settled
from helios_dsl.terms.treaty import FIGURES, MAXIMA, Assertion, Contract, Example, Treaty
from helios_dsl.text.money import money_text, percent_text

_CENT = Fraction(1, 100)
_BASIS_POINT = Fraction(1, 10_000)


def failed_assertions(treaty: Treaty, bounds: Bounds) -> Iterator[Diagnostic]:
    checker = _Checker(treaty, bounds)
    checks: list[tuple[Assertion, Example | None]] = [(each, None) for each in treaty.requirements]
    checks += [(each, example) for example in treaty.examples for each in example.expectations]
    for assertion, example in checks:
        if assertion.path[0] != "*":
            yield from checker.failures(assertion, example)
            continue
        for contract in treaty.contracts.values():
            if _is_ruled(contract, assertion, treaty):
                own = assertion._replace(path=(contract.name, assertion.path[1]))
                place = where_defined(contract.statement)
                yield from (moved_from_its_rule(each, place) for each in checker.failures(own, None))


def moved_from_its_rule(failure: Diagnostic, place: Span) -> Diagnostic:
    """The failure of a rule, reported where the rule is broken."""
    return failure._replace(span=place, related=((failure.span, "the rule"),) if failure.span else ())


def _is_ruled(contract: Contract, rule: Assertion, treaty: Treaty) -> bool:
    """Whether the contract has the rule's figure, and passes its test."""

    def answer(test: Test) -> bool:
        assert isinstance(test, OneOf)
        return test.holds(Value(contract.name if test.column == "name" else basis_of(contract, treaty)))

    figures = {"premium": contract.premium, "rate_on_line": contract.rate_on_line}
    has_figure = figures.get(rule.path[1].lower(), ZERO) is not None
    return has_figure and (rule.test is None or settled(rule.test, answer) is True)


def satisfies(amount: Most, assertion: Assertion) -> bool:
    wanted = assertion.value
    if amount is None or wanted is None:
        return COMPARISONS[assertion.operator](amount is None, wanted is None)
    if assertion.operator != "=":
        return COMPARISONS[assertion.operator](amount, wanted)
    if assertion.rounding:
        return _rounded(amount, assertion.rounding) == wanted
    step = _step(assertion)
    return abs(amount - wanted) < step / 2 or _rounded(amount, step) == wanted


def _step(assertion: Assertion) -> Fraction:
    return _BASIS_POINT if assertion.is_ratio else _CENT


def _text(amount: Most, assertion: Assertion) -> str:
    return percent_text(amount) if assertion.is_ratio and amount is not None else money_text(amount)


def _rounded(amount: Fraction, step: Fraction) -> Fraction:
    """The nearest multiple of `step`. A half goes away from 0, as on a slip."""
    size = (abs(amount) / step + Fraction(1, 2)) // 1 * step
    return size if amount >= 0 else -size


def _shown(amount: Most, assertion: Assertion) -> str:
    """The amount to two decimal places, unless that would hide why the check failed."""
    if amount is None:
        return money_text(amount)
    rounded = _rounded(amount, _step(assertion))
    return _text(rounded if satisfies(rounded, assertion) == satisfies(amount, assertion) else amount, assertion)


def _wanted(assertion: Assertion) -> str:
    words = {"=": "about " if assertion.rounding else "", "<": "less than ", "<=": "at most "}
    words |= {">": "more than ", ">=": "at least "}
    return words[assertion.operator] + _text(assertion.value, assertion)


class _Checker:
    """Works out the figure that an assertion names, and compares it with the one expected."""

    def __init__(self, treaty: Treaty, bounds: Bounds) -> None:
        self._treaty = treaty
        self._bounds = bounds
        # The example that was run last, and what is known of it.
        self._example: Example | None = None
        self._engine: Reference
        self._totals: dict[Term, Fraction] = {}

    def failures(self, assertion: Assertion, example: Example | None) -> tuple[Diagnostic, ...]:
        try:
            self._check(assertion, example)
        except HeliosError as failure:
            return failure.diagnostics
        return ()

    def _check(self, assertion: Assertion, example: Example | None) -> None:
        *owner, last = assertion.path
        name = ".".join(owner)
        if owner and last.lower() in MAXIMA:
            self._check_maximum(self._term(name, assertion), last.lower(), assertion, example)
        elif owner and last.lower() == "premium":
            self._compare(self._premium(name, assertion, example), assertion, example)
        elif assertion.is_ratio:
            self._compare(self._ratio(name, assertion), assertion, example)
        elif example:
            term = self._term(".".join(assertion.path), assertion)
            self._compare(self._paid(term, example, assertion), assertion, example)
        else:
            name = ".".join(assertion.path)
            self._term(name, assertion)
            facts = listed((f"`{assertion.path[0]}.{fact}`" for fact in FIGURES), "or")
            message = f"`{name}` depends on the losses, and `require` has none"
            raise error("needs-losses", message, f"expect it in an `example`, or require {facts}", assertion.span)

    def _compare(self, amount: Most, assertion: Assertion, example: Example | None, most: str = "") -> None:
        if satisfies(amount, assertion):
            return
        name = ".".join(assertion.path)
        message = f"`{name}` is {most}{_shown(amount, assertion)}, but should be {_wanted(assertion)}"
        if example:
            hint = "correct the contract or the figure expected"
            raise error("example-failed", f'in example "{example.title}", {message}', hint, assertion.span)
        raise error("requirement-failed", message, "correct the contract or the figure required", assertion.span)

    def _check_maximum(self, term: Term, fact: str, assertion: Assertion, example: Example | None) -> None:
        """Checks a maximum, which lies between the most that some year is shown to pay and the bound."""
        by_trial = fact == "max_recovery"
        bound = self._bounds.by_trial(term) if by_trial else self._bounds.by_occurrence(term)
        if assertion.operator in ("<", "<=") and satisfies(bound, assertion):
            return
        extremes = Extremes(term, self._treaty.period)
        shown = extremes.by_trial(bound) if by_trial else extremes.by_occurrence(bound)
        if shown == bound or (satisfies(shown, assertion) and satisfies(bound, assertion)):
            return self._compare(bound, assertion, example)
        assert shown is not None
        wanted = assertion.value
        if not satisfies(shown, assertion) and not satisfies(bound, assertion):
            if wanted is not None and shown >= wanted:
                self._compare(shown, assertion, example, "at least ")
            if bound is not None and (wanted is None or bound <= wanted):
                self._compare(bound, assertion, example, "at most ")
        upper = "no limit was found" if bound is None else f"none pays more than {_shown(bound, assertion)}"
        raise error(
            "cannot-be-shown",
            f"it cannot be shown that `{'.'.join(assertion.path)}` is {_wanted(assertion)}: "
            f"some year pays {_shown(shown, assertion)}, and {upper}",
            "require a figure that those two settle, with `<=` or `>=`, or give the year you mean as an `example`",
            assertion.span,
        )

    def _paid(self, term: Term, example: Example, assertion: Assertion) -> Fraction:
        name = f'example "{example.title}"'
        try:
            if example is not self._example:
                self._engine, self._totals = Reference(year_of(example.rows, self._treaty, [], name)), {}
                self._example = example
            if term not in self._totals:
                require_columns(example.rows, self._treaty, [term], name, f"`{'.'.join(assertion.path)}`")
                self._totals[term] = self._engine.total(term)
            return self._totals[term]
        except HeliosError as failure:
            cause = failure.diagnostics[0]
            related = [(cause.span, "here")] if cause.span else []
            raise error(cause.code, cause.message, cause.hint or "", assertion.span, related) from None

    def _ratio(self, name: str, assertion: Assertion) -> Fraction:
        figure = assertion.path[-1].lower()
        if not (contract := self._treaty.contracts.get(name)):
            self._term(name, assertion)
            message = f"`{name}` is not a contract, so it has no `{figure}`"
            raise error("wrong-kind", message, "name a contract, or write `*` for each of them", assertion.span)
        if figure == "placed":
            return contract.placed
        if contract.rate_on_line is None:
            message, hint = f"`{name}` has no rate on line", "that takes a fixed premium, and one layer with a limit"
            raise error("unclear-rate-on-line", message, hint, assertion.span)
        return contract.rate_on_line

    def _premium(self, name: str, assertion: Assertion, example: Example | None) -> Fraction:
        """The premium named: a fixed one for one year, and a swing as the example's losses make it."""
        treaty = self._treaty
        if name in treaty.contracts:
            contracts = [treaty.contracts[name]]
        elif name in treaty.programmes:
            contracts = [treaty.contracts[member] for member in treaty.programmes[name].contracts]
        else:
            self._term(name, assertion)
            if name.rpartition(".")[2] != "ceded":
                message = f"`{name}` is not a contract, so it has no premium"
                raise error("wrong-kind", message, "name a contract, a programme or `ceded`", assertion.span)
            contracts = list(outputs(treaty)[name].contracts)
        premiums = []
        for contract in contracts:
            swing = contract.flow("premium")
            if swing and example:
                premiums.append(self._paid(swing, example, assertion))
            elif swing:
                message = f"the premium of `{contract.name}` swings with the losses, and `require` has none"
                hint = "expect it in an `example`"
                raise error("needs-losses", message, hint, assertion.span)
            elif contract.premium is None:
                hint = f"add `premium ...` to `{contract.name}`"
                raise error("no-premium", f"`{contract.name}` has no premium", hint, assertion.span)
            else:
                premiums.append(contract.premium)
        if example and len({each.payments if each.premium is None else 1 for each in contracts}) > 1:
            message = f"`{name}` would add a swing's premium for the term to a premium for one year"
            raise error("unclear-premium", message, "expect each contract's premium apart", assertion.span)
        return sum(premiums, ZERO)

    def _term(self, name: str, assertion: Assertion) -> Term:
        treaty = self._treaty
        first, dot, rest = name.partition(".")
        contract = treaty.contracts.get(first)
        if contract and (not rest or rest.lower() in contract.flows):
            return contract.flows[rest.lower()].amount if rest else contract.term
        if name in treaty.covers:
            return treaty.covers[name].term
        # All but the file's own names are keywords, and so ignore case.
        spelling = (first if first in treaty.definitions else first.lower()) + dot + rest.lower()
        if spelling in treaty.programmes:
            spelling += ".ceded"
        if spelling == "subject":
            return treaty.subject
        if spelling.rpartition(".")[2] in ("ceded", "net") and spelling in self._recoveries:
            return self._recoveries[spelling]
        if spelling not in self._outputs:
            raise self._unknown(name, assertion)
        return self._outputs[spelling]

    @cached_property
    def _outputs(self) -> dict[str, Term]:
        return {name: output.term for name, output in outputs(self._treaty).items()}

    @cached_property
    def _recoveries(self) -> dict[str, Term]:
        """The outputs without the accounts, which take most of the time to build and are seldom expected."""
        contracts = {name: each._replace(premium=None, flows={}) for name, each in self._treaty.contracts.items()}
        return {name: output.term for name, output in outputs(self._treaty._replace(contracts=contracts)).items()}

    def _unknown(self, name: str, assertion: Assertion) -> HeliosError:
        treaty = self._treaty
        first, _, rest = name.partition(".")
        contract = treaty.contracts.get(first)
        if contract and rest.lower() in (*FLOWS, "net_cost", "reinsurer_result"):
            lacks = rest.lower().replace("_", " ") if rest.lower() in FLOWS else "premium"
            if rest.lower() == "reinstatement_premium":
                lacks = "premium" if contract.reinstated_share else "reinstatements"
            message = f"`{first}` has no {lacks}, so there is no `{name}`"
            return error("unknown-name", message, f"give `{first}` its {lacks}, or drop this check", assertion.span)
        if contract and rest.lower() == "expenses" and not treaty.expense_column:
            message = f"no contract names a column of expenses, so there is no `{name}`"
            return error("unknown-name", message, "add an `expenses column` clause, or drop this check", assertion.span)
        if first in treaty.parameters or first in treaty.lists or first in treaty.models:
            message = f"`{first}` is a `{'model' if first in treaty.models else 'let'}`, and pays nothing"
            return error("wrong-kind", message, "name a contract, a cover, `ceded` or `net`", assertion.span)
        known = [*self._outputs, *treaty.covers]
        owners = [each for each in (*known, *treaty.programmes) if "." not in each]
        if rest and first in owners:
            endings = [each.partition(".")[2] for each in known if each.startswith(f"{first}.")] + list(FIGURES)
            similar = nearest(rest, endings, most=1)
            hint = f"did you mean `{first}.{similar[0]}`?" if similar else f"use {listed(endings, 'or')}"
            return error("unknown-name", f"`{first}` has no `{rest}`", hint, assertion.span)
        hint = did_you_mean(first, owners, f"use {listed(owners, 'or')}")
        return error("unknown-name", f"`{first}` is not defined", hint, assertion.span)
