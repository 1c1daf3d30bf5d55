"""`helios explain`."""

from typing import Any

import click

from helios_dsl.analysis.checking import broken_requirements, lints
from helios_dsl.analysis.explain.tree import explain
from helios_dsl.clauses import Compilation
from helios_dsl.cli.common import (
    compilation_from,
    contract_options,
    format_option,
    show_diagnostics,
    show_json,
    show_notes,
)
from helios_dsl.cli.running import chosen_source, source_options
from helios_dsl.diagnostics.notes import notes_from
from helios_dsl.terms.outputs import outputs


@click.command("explain")
@contract_options
@click.option("--plan", is_flag=True, help="Also list the compiled stages.")
@click.option("--trial", metavar="ID", help="Show this trial's statement of account, from --losses or a simulation.")
@format_option("text", "json", help="With json, print the contract itself as data.")
@source_options
def command(plan: bool, trial: str | None, style: str, **options: Any) -> None:
    """Say what a contract pays, in plain English and as a tree of resolutions.

    With --trial, show that trial occurrence by occurrence instead.
    """
    compilation = compilation_from(options)
    if style == "json":
        from helios_dsl.analysis.canonical import canonical_json

        if plan or any(each is not None for each in (trial, options["losses"], options["model"], options["scenario"])):
            raise click.UsageError("--format json prints the contract alone, with no losses, trial or plan")
        show_diagnostics(broken_requirements(compilation))
        show_json(canonical_json(compilation))
        return
    if options["scenario"] is not None and trial is None:
        trial = "1"
    if trial is None and (options["losses"] is not None or options["model"] is not None):
        raise click.UsageError("say which trial to show, with --trial")
    backend = options["backend"]
    if trial is None:
        show_diagnostics(broken_requirements(compilation))
    click.echo(explain(compilation).rstrip() if trial is None else _statement(compilation, trial.strip(), options))
    if plan:
        click.echo(f"\n{_plan(compilation, backend)}")


def _statement(compilation: Compilation, trial: str, options: dict[str, Any]) -> str:
    from helios_dsl.dispatch import run
    from helios_dsl.results.statements import statement_tables
    from helios_dsl.results.tables import as_text

    with chosen_source(options, compilation, needs_trials=True) as chosen:
        result = run(compilation, *chosen, lints(compilation))
        text = as_text(statement_tables(result, trial, f"Trial {trial}"))
        show_notes(notes_from(result.diagnostics))
        return text


def _plan(compilation: Compilation, backend: Any) -> str:
    from helios_dsl.engines.requests import Want
    from helios_dsl.engines.vector.plan import Plan, plan_text

    paying = {name: each for name, each in outputs(compilation.treaty).items() if each.role in ("contract", "flow")}
    stages = plan_text(Plan([Want(output.annual) for output in paying.values()], backend), list(paying))
    return f"Plan: the stages that give each trial's totals, run on each block of trials\n{stages}"
