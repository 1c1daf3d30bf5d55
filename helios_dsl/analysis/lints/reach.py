"""Attachments and limits that no loss can reach."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from helios_dsl import spec
from helios_dsl.analysis.bounds.upper import Bounds
from helios_dsl.analysis.explain.describing import amount_text, cell_text
from helios_dsl.analysis.kinds import MOST_KINDS, holds, kinds_of_loss
from helios_dsl.analysis.lints.bands import Band
from helios_dsl.clauses.stream import words_of
from helios_dsl.diagnostics import Diagnostic, plural, warning
from helios_dsl.terms.nodes import Combine, Gate, Map, Running, Select, Term
from helios_dsl.terms.predicates import AllOf, Dates, OneOf, Season, tests_in
from helios_dsl.terms.steps import Layer
from helios_dsl.terms.treaty import Treaty


def out_of_reach(treaty: Treaty, bands: Mapping[str, Sequence[Band]], bounds: Bounds) -> Iterator[Diagnostic]:
    corridors = [x.span for each in treaty.contracts.values() if (x := each.statement.clause(spec.LossCorridor))]
    for term in _as_written(treaty):
        if isinstance(term, Map | Running):
            if term.span in corridors and term.payoff.attachment == 0:
                yield from _corridor_out_of_reach(term, bounds)
            elif term.payoff.share is None:
                yield from _payoff_out_of_reach(term, bounds)
        elif isinstance(term, Select | Gate | Combine) and _leaves_nothing(term, treaty, bounds):
            assert term.span is not None
            message = f"`{words_of(term.span)}` leaves nothing, whatever the losses"
            yield warning("never-attaches", message, "check it against what it is applied to", term.span)
    for contract in treaty.contracts.values():
        for layer in contract.layers:
            yield from _hidden_by_a_later_cap(layer)
        for band in bands.get(contract.name, ()):
            if not band.surplus:
                yield from _contradiction(band)


def _as_written(treaty: Treaty) -> Iterator[Term]:
    """Unlike `walk`, this gives equal terms once for each place where they were written."""
    stack = [each.term for each in treaty.contracts.values()] + [each.term for each in treaty.covers.values()]
    seen = set()
    while stack:
        term = stack.pop()
        if id(term) not in seen:
            seen.add(id(term))
            stack += term.inputs
            if term.span:
                yield term


def _payoff_out_of_reach(term: Map | Running, bounds: Bounds) -> Iterator[Diagnostic]:
    running = isinstance(term, Running)
    most = bounds.by_trial(term.input) if running else bounds.by_cell(term.input)
    if not most:
        return
    assert term.span is not None
    payoff, last = term.payoff, term.payoff.pieces[-1]
    reaching = f"at most {amount_text(most)} can reach it in one {'trial' if running else cell_text(term.grain)}"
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
    most, start = bounds.by_trial(term.input), term.payoff.breakpoints[1]
    if most and most <= start:
        message = (
            f"`{words_of(term.span)}` can never apply: it starts at {amount_text(start)}, "
            f"and at most {amount_text(most)} can reach it in one trial"
        )
        yield warning("never-attaches", message, "check its loss ratios, the premium and the annual limit", term.span)


def _leaves_nothing(term: Select | Gate | Combine, treaty: Treaty, bounds: Bounds) -> bool:
    if isinstance(term, Select) and treaty.period and treaty.period.is_short:
        # That is `outside-period`.
        return False
    return bounds.by_cell(term) == 0 and bounds.by_cell(term.inputs[0]) != 0


def _hidden_by_a_later_cap(layer: Layer) -> Iterator[Diagnostic]:
    annual = None if layer.options.aal is None else layer.options.aal + (layer.options.aad or 0)
    caps = [
        ("limit", layer.limit),
        ("occurrence limit", layer.options.occurrence_limit),
        ("annual aggregate limit", annual),
    ]
    given = [(name, cap) for name, cap in caps if cap is not None]
    for (name, cap), (later, later_cap) in pairwise(given):
        # With reinstatements this is `aal-mismatch`.
        if later_cap < cap and not (
            later_cap is annual and layer.options.reinstatements and layer.options.reinstatements.times
        ):
            shown = amount_text(layer.options.aal if later_cap is annual else later_cap)
            message = f"the {name} of {amount_text(cap)} can never be paid in full, since the {later} is {shown}"
            yield warning("idle-cap", message, f"raise the {later}, or lower the {name}", layer.span)
    times = layer.options.reinstatements.times if layer.options.reinstatements and layer.kind == "risk" else None
    if times is not None and layer.limit and layer.options.occurrence_limit and annual is None:
        most = (1 + times) * layer.limit
        if most + (layer.options.aad or 0) < layer.options.occurrence_limit:
            message = (
                f"the occurrence limit of {amount_text(layer.options.occurrence_limit)} can never be paid in full, "
                f"since {amount_text(layer.limit)} with {plural(times, 'reinstatement')} is {amount_text(most)} a year"
            )
            yield warning("idle-cap", message, "add reinstatements, or lower the occurrence limit", layer.span)


def _contradiction(band: Band) -> Iterator[Diagnostic]:
    conditions = [each for each in band.conditions if not isinstance(each, Season | Dates)]
    if not conditions or (len(conditions) == 1 and isinstance(conditions[0], OneOf)):
        return
    whole = AllOf(tuple(conditions))
    kinds = kinds_of_loss([whole], None)
    if len(kinds) < MOST_KINDS and not any(holds(whole, kind) for kind in kinds):
        first, *others = (test.span for test in tests_in(whole) if test.span)
        yield warning(
            "never-attaches",
            "no loss can meet all of these conditions",
            "for either of two values, write `or` or `in (a, b)`",
            first,
            [(span, "and this") for span in others[:3]],
        )
