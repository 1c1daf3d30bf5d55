"""The flags that say what to run a contract on, how to read a table, and which measures to take."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from helios_dsl.clauses import Compilation
from helios_dsl.cli.common import (
    choice_option,
    pairs_option,
    progress_bar,
    read_option,
    single_option,
    stacked,
    strict_option,
)
from helios_dsl.syntax.literals import number_or_none

if TYPE_CHECKING:
    from helios_dsl.dispatch import RunOptions


class AmountParameter(click.ParamType):  # type: ignore[type-arg]
    """A number in any spelling of the language: 1M, 250k, 1e6, 99.5%."""

    name = "number"

    def __init__(self, *, whole: bool = False) -> None:
        self._whole = whole

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number = number_or_none(str(value).strip())
        if number is None or not number.value or (self._whole and number.value.denominator != 1):
            self.fail(f"{value!r} is not a {'whole ' if self._whole else ''}number above 0 and up to 1e24", param, ctx)
        return int(number.value) if self._whole else float(number.value)


def _return_periods(text: str) -> list[float]:
    periods = [AmountParameter().convert(part, None, None) for part in text.split(",")]
    if min(periods) < 1:
        raise click.BadParameter("a return period is 1 year or more")
    return periods


def _levels(text: str) -> list[float]:
    levels = [AmountParameter().convert(part, None, None) for part in text.split(",")]
    if max(levels) >= 1:
        raise click.BadParameter("a level is between 0 and 1: write 0.995 or 99.5%")
    return levels


count_option = partial(click.option, type=AmountParameter(whole=True), metavar="N")
measure_options = stacked(
    read_option(
        "--return-periods", "T,...", _return_periods, "For AEP and OEP.", default="10,50,100,200", show_default=True
    ),
    read_option("--levels", "P,...", _levels, "For VaR and TVaR.", default="0.99,0.995", show_default=True),
)


def _range(given: str) -> tuple[int, int]:
    if not (ends := re.fullmatch(r"\s*(\d{1,18})\s*\.\.\s*(\d{1,18})\s*", given)):
        raise click.BadParameter(f"{given!r} is not of the form FIRST..LAST, such as 2015..2024")
    return int(ends[1]), int(ends[2])


table_options = stacked(
    pairs_option("--column", "columns", metavar="ROLE=NAME", help="The column with a role, such as loss=GrossLoss."),
    pairs_option("--select", metavar="COLUMN=VALUE", help="Read only these rows, such as loss_type=structural."),
    read_option("--trial-range", "FIRST..LAST", _range, "The trials, by id or year. Others are left out."),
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
seed_option = click.option("--seed", type=click.IntRange(min=0), metavar="S", help="For simulation [default: 1].")
worker_options = stacked(
    click.option("--threads", type=click.IntRange(1, 1024), metavar="N", help="[default: one for each core, up to 8]"),
    click.option("--scheduler", metavar="ADDRESS", help="Spread the trials over a Dask cluster."),
)
trend_options = stacked(
    click.option("--trend", metavar="RATE", help="Inflate past claims by this much a year."),
    click.option("--trend-to", metavar="DATE", help="The date to trend to [default: the middle of the period]."),
)

loss_options = stacked(
    single_option(
        "--losses", metavar="FILE", help="A loss table or event table: a file, a folder, or - for standard input."
    ),
    single_option("--scenario", metavar="TEXT", help="One year, typed in: '60M; 150M (peril = wind)'."),
    single_option("--model", metavar="NAME|TEXT", help="A loss model [default: the file's only one]."),
)
method_options = stacked(
    count_option(
        "--trials",
        help="A table's trial count, empty trials included (OpenQuake's effective time); "
        "or how many to simulate [default: up to 100k].",
    ),
    choice_option(
        "--method", "auto simulate panjer fft convolution", "The default, auto, prefers fft.", default="auto"
    ),
    seed_option,
    click.option("--step", type=AmountParameter(), metavar="AMOUNT", help="The grid's step, for an exact method."),
    count_option("--buckets", help="The grid's size, for an exact method."),
    choice_option("--backend", "auto numpy numexpr", "For elementwise stages; no figure changes.", default="auto"),
    worker_options,
    table_options,
)
source_options = stacked(loss_options, method_options)


@contextmanager
def chosen_source(
    options: dict[str, Any], compilation: Compilation, *, needs_trials: bool = False
) -> Iterator[tuple[object, "RunOptions"]]:
    """The losses and how to run on them, from `source_options` and any trend. With `needs_trials`, `auto` simulates."""
    from helios_dsl.dispatch import RunOptions, typed_year
    from helios_dsl.engines.cluster import connected
    from helios_dsl.losses.event_table import EventTable

    path, scenario, model, scheduler = (options[name] for name in ("losses", "scenario", "model", "scheduler"))
    reading = reading_arguments(options.copy())
    names = ("method", "trials", "seed", "step", "buckets", "threads", "backend", "trend", "trend_to")
    no_trend = options.get("no_trend") or None
    run = RunOptions(
        **{name: options[name] for name in names if name in options}, no_trend=no_trend, progress=progress_bar
    )
    if run.trend is None and (run.trend_to is not None or no_trend):
        raise click.UsageError(f"{'--no-trend' if no_trend else '--trend-to'} needs --trend")
    if sum(given is not None for given in (path, scenario, model)) > 1:
        raise click.UsageError("give only one of --losses, --scenario and --model")
    if reading and path is None:
        raise click.UsageError("the flags that say how to read a table need --losses")
    losses: object = model
    if path is not None:
        from helios_dsl.losses.reading import read_losses

        losses = read_losses(path, trials=run.trials, progress=progress_bar, **reading)
    elif scenario is not None:
        losses, run = typed_year(scenario, compilation, run)
    is_model = losses is model or isinstance(losses, EventTable)
    if needs_trials and is_model and run.method == "auto":
        run = run._replace(method="simulate")
    with connected(scheduler) as client:
        yield losses, run._replace(client=client)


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
