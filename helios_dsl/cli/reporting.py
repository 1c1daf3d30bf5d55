"""The files that a command writes, and what its report needs so that the run can be repeated."""

import hashlib
import os
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import click

from helios_dsl.clauses import Compilation
from helios_dsl.cli.common import stacked
from helios_dsl.cli.overwriting import refuse_overwriting
from helios_dsl.diagnostics import error, plural
from helios_dsl.results.result import Result, parts_of
from helios_dsl.results.writing import check_writable

_ARGUMENTS = "helios.arguments"

report_options = stacked(
    click.option("--report", metavar="FILE.html", help="Write one self-contained page, with charts."),
    click.option("--trial", metavar="ID", help="The year that the report shows [default: the 1 in 100 ceded]."),
)


class Repeatable(click.Command):
    """Keeps its arguments as they were typed."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta[_ARGUMENTS] = list(args)
        return super().parse_args(ctx, args)


class Report(NamedTuple):
    path: str
    trial: str | None
    files: Mapping[str, str]

    def write(
        self,
        compilation: Compilation,
        result: Result,
        summary: Mapping[str, Any],
        study: Mapping[str, Any] | None = None,
    ) -> None:
        from helios_dsl.report import write_report

        inputs = inputs_of(self.files)
        inputs |= {f"Included file {n}": _identified(x) for n, x in enumerate(_included(compilation), 1)}
        model = parts_of(result).evaluation.model
        unlisted = [] if "Losses" in self.files or model is None else dict.fromkeys(model.files)
        inputs |= {f"Model file {n}": _identified(x) for n, x in enumerate(unlisted, 1)}
        write_report(self.path, compilation, result, summary, trial=self.trial, inputs=inputs, study=study)


def checked_files(options: dict[str, Any], *tables: str | None) -> Report | None:
    """Takes the flags of `report_options` out of a command's arguments. Refuses before the work, not after it."""
    path, trial = options.pop("report"), options.pop("trial")
    named = {"Contract": options["contract"], "Losses": options["losses"], "Rates": options["rates"]}
    files = {label: each for label, each in named.items() if each}
    written = list(filter(None, tables))
    if len(set(map(os.path.realpath, written))) < len(written):
        raise click.UsageError(f"two tables would be written to {written[0]}; give each a name of its own")
    for table in written:
        check_writable(table)
        refuse_overwriting(table, *files.values())
    if path is None:
        if trial is not None:
            raise click.UsageError("--trial says which year the report follows, so it needs --report")
        return None
    refuse_overwriting(path, *files.values())
    check_report(path)
    return Report(path, trial, files)


def check_report(path: str) -> None:
    from helios_dsl.report import check_available

    check_available()
    if not path.lower().endswith((".html", ".htm")):
        raise click.UsageError(f"the report is a web page, so end its name in .html, not {path!r}")
    if os.path.isdir(path) or not os.path.isdir(os.path.dirname(os.path.abspath(path))):
        cause = "it is a folder" if os.path.isdir(path) else "its folder does not exist"
        raise error("unwritable-file", f"cannot write {path}: {cause}", "check the path")


def inputs_of(files: Mapping[str, str]) -> dict[str, str]:
    """The command as it was typed, and what identifies each of these files."""
    context = click.get_current_context()
    inputs = {"Command": shlex.join(["helios", context.command.name or "", *context.meta[_ARGUMENTS]])}
    return inputs | {label: _identified(path) for label, path in files.items()}


def _included(compilation: Compilation) -> list[str]:
    return [document.source.name for document in compilation.wording.documents[1:]]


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
