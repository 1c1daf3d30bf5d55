"""What `sweep` and `optimise` share."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import click
import numpy as np

from helios_dsl.analysis.checking import lints
from helios_dsl.clauses.binding import bound
from helios_dsl.cli.common import compilation_from, contract_options, named_values, show_json, show_notes, stacked
from helios_dsl.cli.overwriting import files_read, refuse_overwriting
from helios_dsl.cli.pricing import flattened, pricing_options, rows_as_csv, with_trend
from helios_dsl.cli.reporting import checked_files, report_options
from helios_dsl.cli.running import chosen_source, measure_options, source_options
from helios_dsl.dispatch import run
from helios_dsl.optimisation import bench_for
from helios_dsl.pricing.summary import priced_summary
from helios_dsl.pricing.tables import pricing_tables, study_tables
from helios_dsl.pricing.variants import VariantRunner
from helios_dsl.results.tables import as_text
from helios_dsl.results.writing import table_writer


def vary_option(metavar: str, text: str) -> Callable[[Any], Any]:
    return click.option("--vary", metavar=metavar, multiple=True, required=True, callback=named_values, help=text)


study_options = stacked(
    contract_options,
    click.option("--by", "column", metavar="COLUMN", help="Share the losses of the reported structure by this column."),
    click.option("--format", "style", type=click.Choice(["table", "json", "csv"]), default="table", show_default=True),
    click.option(
        "--out", metavar="FILE", help="Write a row for each structure to a .csv, .csv.gz, .parquet or .xlsx file."
    ),
    report_options,
    measure_options,
    pricing_options,
    source_options,
)


def run_study(options: dict[str, Any], make: Callable[[VariantRunner], dict[str, Any]], *, searching: bool) -> None:
    """A report, and --by, are of the best structure or, for a sweep, of the file's own."""
    vary, out, column = options["vary"], options["out"], options["column"]
    if both := vary.keys() & options["settings"].keys():
        raise click.UsageError(f"{min(both)} is both set and varied")
    report = checked_files(options, out)
    compilation = compilation_from(options)
    if out:
        refuse_overwriting(out, *files_read(compilation, options["model"]))
    needs_trials = any(given is not None for given in (column, report and report.trial))
    tables = []
    with chosen_source(options, compilation, needs_trials=needs_trials) as source:
        chosen = with_trend(source, options)
        study = make(
            bench_for(compilation, vary, chosen.losses, chosen.options, lints(compilation), searching=searching)
        )
        if report or column is not None:
            compilation = bound(compilation, {name: _amount(x) for name, x in study.get("best", {}).items()})
            how = chosen.options._replace(thorough=True)
            if study["method"] == "simulate":
                how = how._replace(method="simulate", step=None, buckets=None)
            result = run(compilation, chosen.losses, how, lints(compilation))
            measures = options["return_periods"], options["levels"]
            summary = priced_summary(
                compilation, chosen.losses, chosen.options, result, options["principle"], *measures, column
            )
            if column is not None:
                study["by"], tables = summary["by"], pricing_tables(summary)
            if report:
                report.write(compilation, result, summary, study)
    rows = [_row(point) for point in study["points"]]
    if out:
        _write(out, rows)
    show_notes(study["notes"])
    if options["style"] == "json":
        show_json(study)
    elif options["style"] == "csv":
        marks = [{"best": point == study["best_point"]} if searching else {} for point in study["points"]]
        click.echo(rows_as_csv([row | mark for row, mark in zip(rows, marks, strict=True)]), nl=False)
    else:
        click.echo(as_text([*study_tables(study), *tables]))


def _amount(value: float | str) -> float:
    return float("inf" if value == "unlimited" else value)


def _row(point: Mapping[str, Any]) -> dict[str, Any]:
    figures = flattened({key: value for key, value in point.items() if key not in ("parameters", "results")})
    for name, measures in point.get("results", {}).items():
        figures |= flattened(measures, f"{name}.")
    # A `let` may be called `premium`.
    return {f"let.{name}" if name in figures else name: value for name, value in point["parameters"].items()} | figures


def _write(path: str, rows: Sequence[Mapping[str, Any]]) -> None:
    def column(cells: list[Any]) -> Any:
        is_numeric = all(cell is None or isinstance(cell, float) for cell in cells)
        return np.array(cells, dtype=np.float64 if is_numeric else object)

    with table_writer(path) as writer:
        keys = dict.fromkeys(key for row in rows for key in row)
        writer.write({key: column([row.get(key) for row in rows]) for key in keys})
