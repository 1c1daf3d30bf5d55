"""What `run`, `sweep` and `optimise` share: the flags for prices and trends, and a summary's rows as CSV."""

from collections.abc import Mapping, Sequence
from typing import Any

import click

from helios_dsl.cli.common import stacked
from helios_dsl.cli.running import Chosen
from helios_dsl.losses.trend import yearly_rate
from helios_dsl.pricing.principles import Principle, read_principle
from helios_dsl.text.spreadsheet import csv_text


def _principle(context: click.Context, parameter: click.Parameter, text: str | None) -> Principle | None:
    return None if text is None else read_principle(text)


def _rate(context: click.Context, parameter: click.Parameter, text: str | None) -> float | None:
    return None if text is None else yearly_rate(text)


pricing_options = stacked(
    click.option(
        "--price",
        "principle",
        metavar="PRINCIPLE",
        callback=_principle,
        help="expected(loading = 20%), standard_deviation(loading = 0.15), variance(loading = 1e-8), "
        "cost_of_capital(rate = 6%, level = 99.5%), wang(lambda = 0.3) or proportional_hazards(rho = 1.5). "
        "Each also takes brokerage and expenses.",
    ),
    click.option("--trend", metavar="RATE", callback=_rate, help="Inflate past claims by this much a year."),
    click.option("--trend-to", metavar="DATE", help="The date to trend to [default: the middle of the period]."),
    click.option("--no-trend", metavar="COLUMN", multiple=True, help="A column that --trend leaves alone. Repeatable."),
)


def with_trend(chosen: Chosen, options: dict[str, Any]) -> Chosen:
    """Takes the trend's flags out of a command's arguments."""
    rate, to, exempt = options.pop("trend"), options.pop("trend_to"), options.pop("no_trend") or None
    if rate is None and (to is not None or exempt):
        raise click.UsageError(f"{'--no-trend' if exempt else '--trend-to'} needs --trend")
    return chosen._replace(options=chosen.options._replace(trend=rate, trend_to=to, no_trend=exempt))


def rows_as_csv(rows: Sequence[Mapping[str, Any]]) -> bytes:
    """CSV in UTF-8, as bytes, so that the console's own encoding does not apply."""
    header = list(dict.fromkeys(key for row in rows for key in row))
    return csv_text([header, *([row.get(key) for key in header] for row in rows)]).encode(errors="backslashreplace")


def flattened(document: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """A measure by return period, level or year gets a column for each, as `aep_200`."""
    row: dict[str, Any] = {}
    for key, value in document.items():
        if isinstance(value, Mapping):
            row |= flattened(value, f"{prefix}{key}_")
        elif key == "by_year":
            row |= flattened({str(year): mean for year, mean in enumerate(value or (), 1)}, f"{prefix}{key}_")
        else:
            row[prefix + key] = " ".join(value) if isinstance(value, list) else value
    return row
