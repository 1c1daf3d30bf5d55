"""`helios simulate`."""

from typing import Any

import click

from helios_dsl.cli.common import compilation_from, contract_options, progress_bar, show_notes
from helios_dsl.cli.overwriting import files_read, refuse_overwriting
from helios_dsl.cli.running import AmountParameter
from helios_dsl.diagnostics import plural
from helios_dsl.terms.build import SUBJECT
from helios_dsl.terms.calendar import COMMON_YEAR, years_in
from helios_dsl.terms.needs import Needs


@click.command("simulate")
@contract_options
@click.option("--model", "name", metavar="NAME|TEXT", help="A loss model [default: the file's only one].")
@click.option(
    "--trials", type=AmountParameter(whole=True), metavar="N", required=True, help="How many years or terms to draw."
)
@click.option("--seed", type=click.IntRange(min=0), metavar="S", help="As for `helios run` [default: 1].")
@click.option("--out", metavar="FILE", required=True, help="The table to write: .csv, .csv.gz, .parquet or .xlsx.")
def command(name: str | None, trials: int, seed: int | None, out: str, **options: Any) -> None:
    """Write a model's simulated losses to a table.

    They are the losses that `helios run --method simulate` draws from the same seed. CONTRACT is needed
    only for its models, its `let`s, its period and its column of expenses.
    """
    from helios_dsl.dispatch import model_named
    from helios_dsl.models.expenses import missing_expenses
    from helios_dsl.models.export import TableRows
    from helios_dsl.models.model import LossModel
    from helios_dsl.models.simulation import DEFAULT_SEED, Simulation
    from helios_dsl.results.writing import check_writable, table_writer

    compilation = compilation_from(options, required=False)
    if name is None and len(compilation.treaty.models) != 1:
        raise click.UsageError("give --model, or a contract file that has just one model")
    check_writable(out)
    refuse_overwriting(out, *files_read(compilation, name))
    model = LossModel.from_terms(model_named(compilation, name))
    period, expenses = compilation.treaty.period, compilation.treaty.expense_column
    simulation = Simulation(model, trials, DEFAULT_SEED if seed is None else seed, years := years_in(period))
    parts = simulation.batches(Needs(period, columns=None, dates=True, order=True, expense_column=expenses)).parts
    table, claims = TableRows(simulation, period, expenses), 0
    with table_writer(out) as writer, progress_bar(len(parts)) as advance:
        for part in parts:
            layout = part()
            for rows in table.of(layout):
                writer.write(rows)
            claims += len(layout.loss)
            advance()
    said = [*model.notes, *(missing_expenses(model.sources, expenses) if expenses else ())]
    notes = [("warning: " if each.severity == "warning" else "") + each.message for each in said]
    if years > 1:
        notes.append(f"each trial of the table is one year, and each {years} in turn are one term of the contract")
    if model.infinite_moments(SUBJECT)[1]:
        moment = "mean" if model.mean == float("inf") else "variance"
        notes.append(f"warning: the model's {moment} is infinite, though that of any table drawn from it is finite")
    if layout.trial_starts[-1] == layout.trial_starts[-2]:
        notes.append("the last trial has no claim, so it has a row with a loss of 0 to show the trial count")
    if period is None:
        notes.append(f"the dates are in {COMMON_YEAR.start.year}; to move them, name a contract that has a `period`")
    show_notes([*notes, f"wrote {plural(claims, 'claim')} in {plural(simulation.trials, 'trial')} to {out}"])
