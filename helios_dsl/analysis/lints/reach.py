"""Attachments and limits that no loss can reach."""

from collections.abc import Container, Iterator, Mapping, Sequence
from itertools import pairwise

from helios_dsl import spec
from helios_dsl.analysis.bounds.maxima import Most
from helios_dsl.analysis.bounds.upper import Bounds
from helios_dsl.analysis.days import days_of
from helios_dsl.analysis.explain.describing import amount_text, cell_text
from helios_dsl.analysis.kinds import MOST_KINDS, holds, kinds_of_loss
from helios_dsl.analysis.lints.bands import Band
from helios_dsl.clauses.stream import words_of
from helios_dsl.diagnostics import Diagnostic, Span, plural, warning
from helios_dsl.terms.nodes import Combine, Gate, HourPeriods, Map, Running, Select, Term
from helios_dsl.terms.payoff import ZERO
from helios_dsl.terms.predicates import AllOf, Dates, OneOf, Season, tests_in
from helios_dsl.terms.steps import Layer
from helios_dsl.terms.treaty import Treaty


def out_of_reach(treaty: Treaty, bands: Mapping[str, Sequence[Band]], bounds: Bounds) -> Iterator[Diagnostic]:
    corridors = [x.span for each in treaty.contracts.values() if (x := each.statement.clause(spec.LossCorridor))]
    options = [step.options for each in treaty.contracts.values() for step in each.steps]
    # A protection reads the charge for reinstatements, whose steps are no limits that anyone wrote.
    charges = {each.reinstatements.span for each in options if each.reinstatements}
    for term in (each for each in _as_written(treaty) if each.span not in charges):
        if isinstance(term, Map | Running | HourPeriods):
            if not isinstance(term, HourPeriods) and term.span in corridors and term.payoff.attachment == 0:
                yield from _corridor_out_of_reach(term, bounds)
            elif term.payoff.share is None:
                yield from _payoff_out_of_reach(term, bounds)
        elif isinstance(term, Select | Gate | Combine) and _leaves_nothing(term, treaty, bounds):
            assert term.span is not None
            message = f"`{words_of(term.span)}` leaves nothing, whatever the losses"
            yield warning("never-attaches", message, "check it against what it is applied to", term.span)
    tests = [clause.test for each in options for clause in each.hours if clause.test]
    tests += [cap.test for each in options for cap in (*each.occurrence_sublimits, *each.annual_sublimits)]
    of_options = {test.span for test in tests_in(AllOf(tuple(tests)))}
    for contract in treaty.contracts.values():
        for layer in contract.layers:
            yield from _hidden_by_a_later_cap(layer)
        for band in bands.get(contract.name, ()):
            if not band.surplus:
                yield from _contradiction(band, of_options)


def _as_written(treaty: Treaty) -> Iterator[Term]:
    """The terms that were written. Unlike `walk`, this gives equal ones once for each place."""
    stack = [each.term for each in treaty.contracts.values()] + [each.term for each in treaty.covers.values()]
    seen = set()
    while stack:
        term = stack.pop()
        if id(term) not in seen:
            seen.add(id(term))
            # What a gate is judged by is no amount that anyone wrote.
            stack += term.inputs[:1] if isinstance(term, Gate) else term.inputs
            if term.span:
                yield term


def _reaching(term: Map | Running | HourPeriods, bounds: Bounds) -> tuple[Most, str]:
    """The most that a payoff is applied to, and what that is the most for."""
    if isinstance(term, HourPeriods):
        return bounds.by_occurrence(term.input), cell_text(term.grain)
    return bounds.reaching(term), cell_text(term.within if isinstance(term, Running) else term.grain)


def _payoff_out_of_reach(term: Map | Running | HourPeriods, bounds: Bounds) -> Iterator[Diagnostic]:
    most, cell = _reaching(term, bounds)
    if not most:
        return
    assert term.span is not None
    payoff, last = term.payoff, term.payoff.pieces[-1]
    reaching = f"at most {amount_text(most)} can reach it in one {cell}"
    if not payoff.greatest(most):
        message = (
            f"`{words_of(term.span)}` can never pay: it starts at {amount_text(payoff.attachment)}, and {reaching}"
        )
        hint = "it applies to what the term under it pays, not to the whole loss: lower it, or widen that term"
        yield warning("never-attaches", message, hint, term.span)
    elif not last.slope and most < last.start:
        message = (
            f"`{words_of(term.span)}` can never reach its limit of {amount_text(last.value)}: "
            f"{reaching}, on which it pays {amount_text(payoff.greatest(most))}"
        )
        yield warning("idle-cap", message, "lower the limit, drop it, or widen the term under it", term.span)


def _corridor_out_of_reach(term: Map | Running, bounds: Bounds) -> Iterator[Diagnostic]:
    assert term.span is not None
    (most, cell), start = _reaching(term, bounds), term.payoff.breakpoints[1]
    if most and most <= start:
        message = (
            f"`{words_of(term.span)}` can never apply: it starts at {amount_text(start)}, "
            f"and at most {amount_text(most)} can reach it in one {cell}"
        )
        yield warning("never-attaches", message, "check its loss ratios, the premium and the annual limit", term.span)


def _leaves_nothing(term: Select | Gate | Combine, treaty: Treaty, bounds: Bounds) -> bool:
    if bounds.by_cell(term) != 0 or bounds.by_cell(term.inputs[0]) == 0:
        return False
    if not isinstance(term, Select) or not treaty.period:
        return True
    for contract in treaty.contracts.values():
        if (dates := contract.statement.clause(spec.Effective)) and dates.span == term.span:
            # A contract may be net of one that has other dates.
            return bounds.by_trial(contract.term) == 0
    # Those are `outside-period`.
    return not treaty.period.is_short and bool(days_of(term.condition))


def _hidden_by_a_later_cap(layer: Layer) -> Iterator[Diagnostic]:
    options, aad = layer.options, layer.options.aad or 0
    is_reinstated = bool(options.reinstatements and options.reinstatements.times)
    # Each cap, the deductible that comes off before it, and whether `aal-mismatch` already says that it is too low.
    caps = [
        ("limit", layer.limit, 0, False),
        ("occurrence limit", options.occurrence_limit, 0, False),
        ("annual aggregate limit", options.aal, aad, is_reinstated),
        ("term limit", options.term_limit, aad, False),
    ]
    given = [(name, cap, deductible, is_said) for name, cap, deductible, is_said in caps if cap is not None]
    for (name, cap, before, _), (later, later_cap, after, is_said) in pairwise(given):
        if later_cap + after < cap + before and not is_said:
            message = f"the {name} of {amount_text(cap)} can never be paid in full, "
            message += f"since the {later} is {amount_text(later_cap)}"
            yield warning("idle-cap", message, f"raise the {later}, or lower the {name}", layer.span)
    most, per_event = layer.reinstated_limit, options.occurrence_limit or ZERO
    if options.reinstatements and layer.kind == "risk" and options.aal is None and most and most + aad < per_event:
        reinstated = f"{amount_text(layer.limit)} with {plural(options.reinstatements.times or 0, 'reinstatement')}"
        message = f"the occurrence limit of {amount_text(per_event)} can never be paid in full, "
        message += f"since {reinstated} is {amount_text(most)} a year"
        yield warning("idle-cap", message, "add reinstatements, or lower the occurrence limit", layer.span)


def _contradiction(band: Band, of_options: Container[Span | None]) -> Iterator[Diagnostic]:
    """Warns of conditions that no loss meets. Tests of options only sort losses, so may have empty cases."""
    conditions = [
        each
        for each in band.conditions
        if not isinstance(each, Season | Dates) and next(tests_in(each)).span not in of_options
    ]
    if not conditions or (len(conditions) == 1 and isinstance(conditions[0], OneOf)):
        return
    whole = AllOf(tuple(conditions))
    kinds = kinds_of_loss([whole], None)
    if len(kinds) < MOST_KINDS and not any(holds(whole, kind) for kind in kinds):
        first, *others = (test.span for test in tests_in(whole) if test.span)
        message = "no loss can meet all of these conditions"
        hint = "for either of two values, write `or` or `in (a, b)`"
        yield warning("never-attaches", message, hint, first, [(span, "and this") for span in others[:3]])
