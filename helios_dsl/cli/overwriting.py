"""No command writes over a file that it reads."""

import os

import click

from helios_dsl.clauses import Compilation


def refuse_overwriting(out: str, *inputs: str | None) -> None:
    for path in inputs:
        if path and os.path.exists(path) and os.path.exists(out) and os.path.samefile(path, out):
            raise click.UsageError(f"{out} is an input of this run, and would be lost; choose another name")


def files_read(compilation: Compilation, model: str | None) -> list[str]:
    """The contract's files, and those of its models and of one written after --model."""
    models = [*compilation.treaty.models.values(), *([compilation.model(model)] if model and "(" in model else [])]
    tables = [file.path for each in models for file in each.files]
    return [*(document.source.name for document in compilation.wording.documents), *tables]
