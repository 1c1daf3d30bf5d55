"""`helios simulate`."""

from collections.abc import Iterator
from typing import Any

import click

from helios_dsl.cli.common import compilation_from, contract_options, progress_bar, show_notes
from helios_dsl.cli.reporting import check_outputs, files_read, out_option
from helios_dsl.cli.running import count_option, seed_option
from helios_dsl.diagnostics import plural
from helios_dsl.diagnostics.notes import Note
from helios_dsl.dispatch import model_named
from helios_dsl.models.export import SimulatedTable
from helios_dsl.models.model import LossModel
from helios_dsl.models.simulation import DEFAULT_SEED
from helios_dsl.results.writing import Columns, write_table


@click.command("simulate")
@contract_options
@click.option("--model", "name", metavar="NAME|TEXT", help="A loss model [default: the file's only one].")
@count_option("--trials", required=True, help="How many years or terms to draw.")
@seed_option
@out_option("the losses", required=True)
def command(name: str | None, trials: int, seed: int | None, out: str, **options: Any) -> None:
    """Write a model's simulated losses to a table.

    They are the losses that `helios run --method simulate` draws from the same seed. CONTRACT is needed
    only for its models, its `let`s, its period and its column of expenses.
    """
    compilation = compilation_from(options, required=False)
    if name is None and len(compilation.treaty.models) != 1:
        raise click.UsageError("give --model, or a contract file that has just one model")
    check_outputs([out], None, files_read(compilation, name))
    model = LossModel.from_terms(model_named(compilation, name))
    table = SimulatedTable(model, trials, DEFAULT_SEED if seed is None else seed, compilation.treaty)

    def rows() -> Iterator[Columns]:
        for part in table.parts:
            yield from table.rows_of(part())
            advance()

    with progress_bar(len(table.parts)) as advance:
        write_table(out, rows())
    done = Note(f"wrote {plural(table.claims, 'claim')} in {plural(table.trials, 'trial')} to {out}")
    show_notes([*table.notes(), done])
