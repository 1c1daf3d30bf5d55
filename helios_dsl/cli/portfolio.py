"""`helios portfolio`."""

import os
from contextlib import nullcontext
from typing import Any

import click

from helios_dsl.cli.common import progress_bar, show_json, show_notes, single_option
from helios_dsl.cli.overwriting import refuse_overwriting
from helios_dsl.cli.pricing import flattened, rows_as_csv
from helios_dsl.cli.reporting import Repeatable, check_report, inputs_of
from helios_dsl.cli.running import AmountParameter, measure_options
from helios_dsl.cli.table_options import reading_arguments, table_options
from helios_dsl.dispatch import RunOptions
from helios_dsl.engines.cluster import connected
from helios_dsl.portfolios.book import files_of, run_book
from helios_dsl.portfolios.holdings import BOOK, Basis
from helios_dsl.portfolios.tables import book_tables
from helios_dsl.program import load
from helios_dsl.results.tables import as_text
from helios_dsl.results.writing import check_writable


@click.command("portfolio", cls=Repeatable)
@click.argument("listing", metavar="LISTING")
@click.option(
    "--trials",
    type=AmountParameter(whole=True),
    metavar="N",
    help="The tables' trial count, empty trials included; or how many to simulate [default: 100k].",
)
@click.option("--seed", type=click.IntRange(min=0), metavar="S", help="For models and event tables [default: 1].")
@click.option(
    "--basis",
    type=click.Choice(["loss", "result"]),
    default="loss",
    help="Measure recoveries, or the negative of the reinsurer's result [default: loss].",
)
@measure_options
@click.option("--by", metavar="COLUMN", help="Share the book's mean and TVaR out by this column of the listing.")
@single_option("--retro", metavar="CONTRACT", help="A contract file to run on the book's recoveries.")
@table_options
@click.option(
    "--format",
    "style",
    type=click.Choice(["table", "json", "csv"]),
    default="table",
    help="How to print the summary [default: table].",
)
@click.option("--out", metavar="FILE", help="Write every trial to a .csv, .csv.gz, .parquet or .xlsx file.")
@click.option("--report", metavar="FILE.html", help="Write one self-contained page, with charts.")
@click.option("--threads", type=click.IntRange(1, 1024), metavar="N", help="[default: one for each core, up to 8]")
@click.option("--scheduler", metavar="ADDRESS", help="Spread the work over a Dask cluster.")
def command(
    listing: str,
    basis: Basis,
    retro: str | None,
    style: str,
    out: str | None,
    report: str | None,
    scheduler: str | None,
    **options: Any,
) -> None:
    """Add up a reinsurer's holdings, and say what each adds to the book's tail.

    LISTING is a table with the columns name and file, and perhaps contract, losses, share and catalogue. Its paths are
    relative to it. The flags on reading tables apply to every loss table that it names.

    \b
    helios portfolio book.csv --trials 100k --by region
    helios portfolio book.csv --retro retro.helios --report book.html
    """
    if out:
        check_writable(out)
    if report:
        check_report(report)
    reading, cover = reading_arguments(options), None if retro is None else load(retro)
    with nullcontext() if scheduler is None else connected(scheduler) as client:
        run = RunOptions(trials=options["trials"], seed=options["seed"], threads=options["threads"], client=client)
        book = run_book(listing, basis, cover, run._replace(progress=progress_bar, thorough=True), reading)
        summary = book.to_dict(options["return_periods"], options["levels"], options["by"])
    files = list(filter(None, [listing, *files_of(book), reading.get("rates")]))
    for path in filter(None, (out, report)):
        refuse_overwriting(path, *files)
    if report:
        from helios_dsl.report import write_book_report

        inputs = inputs_of({f"File {number}": path for number, path in enumerate(files, 1)})
        write_book_report(report, book, summary, os.path.basename(listing), inputs)
    if out:
        book.write(out)
    show_notes(summary["notes"])
    if style == "json":
        show_json(summary)
    elif style == "csv":
        click.echo(_as_csv(summary), nl=False)
    else:
        click.echo(as_text(book_tables(summary)))


def _as_csv(summary: dict[str, Any]) -> bytes:
    """A row for each result. With --by, a row of the book follows for each value."""
    by = summary.get("by")
    first = {"by": None} if by else {}
    rows = [{"result": name, **first, **flattened(each)} for name, each in summary["results"].items()]
    if by:
        shares = by["results"][BOOK]
        for value in by["values"]:
            tails = {f"tvar_{level}": each[value] for level, each in shares["tvar"].items()}
            means = {key: shares[key][value] for key in ("mean", "premium")}
            rows.append({"result": BOOK, "by": value, **means, **tails})
    return rows_as_csv(rows)
