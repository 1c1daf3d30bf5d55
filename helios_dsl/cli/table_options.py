"""The flags that say how to read a loss table."""

import re
from typing import Any

import click

from helios_dsl.cli.common import choice_option, pairs_option, read_by, stacked, strict_option


def _range(given: str) -> tuple[int, int]:
    if not (ends := re.fullmatch(r"\s*(\d{1,18})\s*\.\.\s*(\d{1,18})\s*", given)):
        raise click.BadParameter(f"{given!r} is not of the form FIRST..LAST, such as 2015..2024")
    return int(ends[1]), int(ends[2])


table_options = stacked(
    pairs_option("--column", "columns", metavar="ROLE=NAME", help="The column with a role, such as loss=GrossLoss."),
    pairs_option("--select", metavar="COLUMN=VALUE", help="Read only these rows, such as loss_type=structural."),
    click.option(
        "--trial-range",
        metavar="FIRST..LAST",
        callback=read_by(_range),
        help="The trials, by id or year. Others are left out.",
    ),
    choice_option("--skip", "blank negative", "Leave out the rows with such a loss. Repeatable.", multiple=True),
    choice_option("--sample", "mean samples", "Which losses of an Oasis table [default: samples]."),
    choice_option("--repeats", "merge separate", "Whether an event id that comes again is the same occurrence."),
    click.option("--rates", metavar="FILE", help="The table of rates, for an event table that has none."),
    click.option(
        "--stream/--no-stream", default=None, help="Read the table in parts, or whole [default: by its size]."
    ),
    choice_option("--decimal", "point comma", "The decimal mark, where 1.234 is unclear."),
    choice_option("--dates", "dmy mdy ymd excel", "The order of a date such as 03/04/2026; excel is day numbers."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
    strict_option,
)


def reading_arguments(options: dict[str, Any]) -> dict[str, Any]:
    """Take these flags out of a command's arguments. Gives the reader's keywords for those that were used."""
    names = ("sample", "repeats", "rates", "stream", "decimal", "dates", "sheet", "trial_range")
    arguments = {name: value for name in names if (value := options.pop(name, None)) is not None}
    if skip := options.pop("skip", ()):
        arguments["skip"] = skip
    for role, name in options.pop("columns", ()):
        if arguments.setdefault("columns", {}).setdefault(role.casefold(), name) != name:
            raise click.UsageError(f"--column gives the role {role} to two columns")
    for name, value in options.pop("select", ()):
        arguments.setdefault("select", {}).setdefault(name, []).append(value)
    return arguments
