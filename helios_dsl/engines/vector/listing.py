"""A plan in words, for `helios explain --plan`."""

from collections.abc import Sequence

from helios_dsl.analysis.explain.describing import describe
from helios_dsl.engines.vector.kernels import Pieces, Ramps
from helios_dsl.engines.vector.plan import Plan


def plan_text(plan: Plan, names: Sequence[str]) -> str:
    """`names` has one name for each of the plan's wants."""
    lines = []
    for slot, stage in enumerate(plan.stages):
        reads = f" <- {', '.join(f's{each + 1}' for each in stage.inputs)}" if stage.inputs else ""
        answers = f"  => {', '.join(names[index] for index in stage.answers)}" if stage.answers else ""
        label = f"s{slot + 1}"
        if stage.threshold is not None:
            grain = stage.term.inputs[0].grain
            lines.append(_line(label, grain, f"keep the amounts above {stage.threshold:,.0f}{reads}"))
            label = reads = ""
        for step in stage.steps:
            lines += [_line("", step.term.grain, describe(step.term)), *_expression(step.kernel)]
        lines += [_line(label, stage.term.grain, describe(stage.term) + reads + answers), *_expression(stage.kernel)]
    return "\n".join(lines)


def _line(label: str, grain: object, work: str) -> str:
    return f"  {label:<5}{grain!s:<12}{work}"


def _expression(kernel: Ramps | Pieces | None) -> list[str]:
    return [_line("", "", f"numexpr: {kernel.expression}")] if kernel and kernel.expression else []
