"""Checks that lean on the reference engine alone, and on nothing in `analysis.diff`."""

from helios_dsl.analysis.diff import compare
from helios_dsl.clauses import compile_source
from helios_dsl.diagnostics import HeliosError, Source
from helios_dsl.reference.engine import Reference
from helios_dsl.reference.year import arranged
from helios_dsl.terms.outputs import outputs


def compiled(text):
    return compile_source(Source("treaty.helios", text))


def compared(old, new, effort=1):
    return compare(compiled(old), compiled(new), effort)


def figures(compilation, rows):
    """Every amount of the year by name, or the code of the error that the year meets."""
    treaty = compilation.treaty
    engine = Reference(arranged(rows, treaty.period))
    terms = {name: output.annual for name, output in outputs(treaty).items()}
    shares = {name: contract.reinstated_share for name, contract in treaty.contracts.items()}
    terms |= {f"{name}.rate": share for name, share in shares.items() if share}
    premiums = {f"{name}.premium": x.premium * x.payments for name, x in treaty.contracts.items() if x.premium}
    try:
        return premiums | {name: engine.total(term) for name, term in terms.items()}
    except HeliosError as fault:
        return fault.diagnostics[0].code


def assert_witness_is_real(old, new, comparison):
    finding = comparison.witness.finding
    sides = [compiled(old), compiled(new)]
    before, after = (figures(side, side.scenario(comparison.witness.scenario)) for side in sides)
    assert isinstance(before, str) == bool(finding.old_refusal)
    assert isinstance(after, str) == bool(finding.new_refusal)
    assert bool(finding.figures) == (isinstance(before, dict) and isinstance(after, dict))
    old_names = {pair.name: pair.old.name if pair.old else "?" for pair in comparison.pairs}
    for amount, old_figure, new_figure in finding.figures:
        name, dot, flow = amount.name.partition(".")
        flow = "rate" if amount.kind == "rate" else flow
        assert old_figure != new_figure
        assert before.get(old_names.get(name, name) + dot + flow, 0) == old_figure
        assert after.get(name + dot + flow, 0) == new_figure
