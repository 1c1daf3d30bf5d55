"""`helios portfolio`."""

import os
from typing import Any

import click
from click.core import ParameterSource

from helios_dsl.cli.common import choice_option, progress_bar, single_option
from helios_dsl.cli.reporting import (
    check_outputs,
    inputs_of,
    out_option,
    report_option,
    show_summary,
    summary_format,
)
from helios_dsl.cli.running import (
    count_option,
    measure_options,
    reading_arguments,
    seed_option,
    table_options,
    worker_options,
)
from helios_dsl.diagnostics.notes import Note, notes_from
from helios_dsl.dispatch import RunOptions
from helios_dsl.engines.cluster import connected
from helios_dsl.files import write_text
from helios_dsl.portfolios.book import files_of, run_book
from helios_dsl.portfolios.holdings import BOOK, Basis
from helios_dsl.portfolios.tables import book_tables
from helios_dsl.program import load
from helios_dsl.results.rows import result_row, share_rows
from helios_dsl.results.tables import as_text


@click.command("portfolio")
@click.argument("listing", metavar="LISTING")
@count_option(
    "--trials", help="The tables' trial count, empty trials included; or how many to simulate [default: 100k]."
)
@seed_option
@choice_option(
    "--basis",
    "loss result",
    "Measure recoveries, or the negative of the reinsurer's result [default: loss].",
    default="loss",
)
@measure_options
@click.option("--by", metavar="COLUMN", help="Share the book's mean and TVaR out by this column of the listing.")
@single_option("--retro", metavar="CONTRACT", help="A contract file to run on the book's recoveries.")
@table_options
@summary_format
@out_option("every trial")
@report_option
@worker_options
def command(listing: str, basis: Basis, retro: str | None, out: str | None, report: str | None, **options: Any) -> None:
    """Add up a reinsurer's holdings, and say what each adds to the book's tail.

    LISTING is a table with the columns name and file, and perhaps contract, losses, share and catalogue. Its paths are
    relative to it. The flags on reading tables apply to every loss table that it names.

    \b
    helios portfolio book.csv --trials 100k --by region
    helios portfolio book.csv --retro retro.helios --report book.html
    """
    check_outputs([out], report, [listing])
    reading, cover = reading_arguments(options), None if retro is None else load(retro)
    with connected(options["scheduler"]) as client:
        run = RunOptions(trials=options["trials"], seed=options["seed"], threads=options["threads"], client=client)
        book = run_book(listing, basis, cover, run._replace(progress=progress_bar, thorough=True), reading)
        summary = book.to_dict(options["return_periods"], options["levels"], options["by"])
    # A book's notes are those of its diagnostics, and then plain remarks on how far its trials reach.
    summary["notes"] = [*notes_from(book.diagnostics), *map(Note, summary["notes"][len(book.diagnostics) :])]
    files = list(filter(None, [listing, *files_of(book), reading.get("rates")]))
    # Only the run has shown which files the listing leads to.
    check_outputs([out], report, files)
    if report:
        from helios_dsl.report.book import book_page

        inputs = inputs_of({f"File {number}": path for number, path in enumerate(files, 1)})
        write_text(report, book_page(book, summary, os.path.basename(listing), inputs))
    if out:
        book.write(out)
    rows = [*(result_row(summary, name) for name in summary["results"]), *share_rows(summary, BOOK)]
    has_levels = click.get_current_context().get_parameter_source("levels") != ParameterSource.DEFAULT
    show_summary(
        summary, options["style"], lambda _: rows, lambda _: as_text(book_tables(summary, every_level=has_levels))
    )
