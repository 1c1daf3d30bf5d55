"""A run's summary as the commands give it: printed, written to files, or as a report that says how to repeat it."""

import hashlib
import os
import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from helios_dsl.clauses import Compilation
from helios_dsl.cli.common import (
    compilation_from,
    contract_options,
    format_option,
    read_option,
    refuse_overwriting,
    show_json,
    show_notes,
    stacked,
)
from helios_dsl.cli.running import loss_options, measure_options, method_options, trend_options
from helios_dsl.diagnostics import error, plural
from helios_dsl.extras import require_extra
from helios_dsl.files import write_text
from helios_dsl.pricing.principles import read_principle
from helios_dsl.results.result import Result, parts_of
from helios_dsl.results.rows import Row, columns_of
from helios_dsl.results.writing import format_of
from helios_dsl.text.spreadsheet import csv_text

summary_format = format_option("table", "json", "csv", help="How to print the summary.")
report_option = click.option("--report", metavar="FILE.html", help="Write one self-contained page, with charts.")
# What `run`, `sweep` and `optimise` share.
run_options = stacked(
    contract_options,
    loss_options,
    click.option("--by", "column", metavar="COLUMN", help="Share each expected loss and TVaR out by this column."),
    summary_format,
    report_option,
    click.option("--trial", metavar="ID", help="The year that the report shows [default: the 1 in 100 ceded]."),
    measure_options,
    read_option(
        "--price",
        "PRINCIPLE",
        read_principle,
        "expected(loading = 20%), standard_deviation(loading = 0.15), variance(loading = 1e-8), "
        "cost_of_capital(rate = 6%, level = 99.5%), wang(lambda = 0.3) or proportional_hazards(rho = 1.5). "
        "Each also takes brokerage and expenses.",
    ),
    trend_options,
    click.option("--no-trend", metavar="COLUMN", multiple=True, help="A column that --trend leaves alone. Repeatable."),
    method_options,
)


def out_option(rows: str, **more: Any) -> Callable[[Any], Any]:
    return click.option(
        "--out", metavar="FILE", help=f"Write {rows} to a .csv, .csv.gz, .parquet or .xlsx file.", **more
    )


def show_summary(
    summary: Mapping[str, Any], style: str, rows: Callable[[Any], Sequence[Row]], text: Callable[[Any], str]
) -> None:
    """Its notes, and then the summary in a style of `summary_format`."""
    show_notes(summary["notes"])
    if style == "json":
        show_json(summary)
    elif style == "csv":
        columns = columns_of(rows(summary))
        # As bytes, so that the console's own encoding does not apply.
        click.echo(
            csv_text([columns, *zip(*columns.values(), strict=True)]).encode(errors="backslashreplace"), nl=False
        )
    else:
        click.echo(text(summary))


def compilation_to_run(options: dict[str, Any], *tables: str | None) -> Compilation:
    """The contract of a command that has `run_options`, and that writes these tables."""
    if options["trial"] is not None and options["report"] is None:
        raise click.UsageError("--trial says which year the report follows, so it needs --report")
    compilation = compilation_from(options.copy())
    inputs = [options["losses"], options["rates"], *files_read(compilation, options["model"])]
    check_outputs(tables, options["report"], inputs)
    return compilation


def check_outputs(tables: Iterable[str | None], report: str | None, inputs: Sequence[str | None]) -> None:
    """Refuses before the work, and not after it, a file that cannot be written or that is one of these inputs."""
    written = list(filter(None, tables))
    if len(set(map(os.path.realpath, written))) < len(written):
        raise click.UsageError(f"two tables would be written to {written[0]}; give each a name of its own")
    for table in written:
        format_of(table)
    for path in filter(None, [*written, report]):
        refuse_overwriting(path, *inputs)
        if os.path.isdir(path) or not os.path.isdir(os.path.dirname(os.path.abspath(path))):
            cause = "it is a folder" if os.path.isdir(path) else "its folder does not exist"
            raise error("unwritable-file", f"cannot write {path}: {cause}", "check the path")
    if report is not None:
        require_extra("report", "--report", "jinja2", "matplotlib")
        if not report.lower().endswith((".html", ".htm")):
            raise click.UsageError(f"the report is a web page, so end its name in .html, not {report!r}")


def write_report(
    options: Mapping[str, Any],
    compilation: Compilation,
    result: Result,
    summary: Mapping[str, Any],
    study: Mapping[str, Any] | None = None,
) -> None:
    from helios_dsl.report.page import page

    files = {label: path for label in ("Contract", "Losses", "Rates") if (path := options[label.lower()])}
    files |= {f"Included file {n}": each.source.name for n, each in enumerate(compilation.wording.documents[1:], 1)}
    if "Losses" not in files and (model := parts_of(result).evaluation.model):
        files |= {f"Model file {n}": path for n, path in enumerate(dict.fromkeys(model.files), 1)}
    write_text(options["report"], page(compilation, result, summary, options["trial"], inputs_of(files), study))


def inputs_of(files: Mapping[str, str]) -> dict[str, str]:
    """The command as it was typed, and what identifies each of these files."""
    context = click.get_current_context()
    inputs = {"Command": shlex.join(["helios", context.command.name or "", *context.obj])}
    return inputs | {label: _identified(path) for label, path in files.items()}


def _identified(path: str) -> str:
    if os.path.isdir(path):
        files = sorted(each.as_posix() for each in Path(path).rglob("*") if each.is_file())
        digest = hashlib.sha256("".join(f"{_digest(each)}\n" for each in files).encode()).hexdigest()
        return f"{path} ({plural(len(files), 'file')}, SHA-256 of their SHA-256s {digest})"
    if not os.path.isfile(path):
        return "standard input" if path == "-" else path
    return f"{path} ({os.path.getsize(path):,} bytes, SHA-256 {_digest(path)})"


def _digest(path: str) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def files_read(compilation: Compilation, model: str | None) -> list[str]:
    """The contract's files, and those of its models and of one written after --model."""
    models = [*compilation.treaty.models.values(), *([compilation.model(model)] if model and "(" in model else [])]
    tables = [file.path for each in models for file in each.files]
    return [*(document.source.name for document in compilation.wording.documents), *tables]
