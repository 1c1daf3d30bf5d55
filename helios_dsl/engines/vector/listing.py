"""A plan in words, for `helios explain --plan`."""

from collections.abc import Sequence

from helios_dsl.analysis.explain import describe
from helios_dsl.engines.vector.plan import Plan


def plan_text(plan: Plan, names: Sequence[str]) -> str:
    """`names` has one name for each of the plan's wants."""
    lines = []
    for slot, stage in enumerate(plan.stages):
        term = stage.term
        work = describe(term)
        if stage.threshold is not None:
            work = f"{describe(term.inputs[0])}, on amounts above {stage.threshold:,.0f} only; {work}"
        reads = f" <- {', '.join(f's{each + 1}' for each in stage.inputs)}" if stage.inputs else ""
        answers = f"  => {', '.join(names[index] for index in stage.answers)}" if stage.answers else ""
        lines.append(f"s{slot + 1:<3} {term.grain!s:<11} {work}{reads}{answers}")
        if stage.kernel and stage.kernel.expression:
            lines.append(f"{'':<17}numexpr: {stage.kernel.expression}")
    return "\n".join(lines)
