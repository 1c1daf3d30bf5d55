"""What `run`, `sweep` and `optimise` share: the flags for prices and trends, and a run's JSON with its prices."""

from collections.abc import Mapping, Sequence
from typing import Any

import click

from helios_dsl.clauses import Compilation
from helios_dsl.cli.common import stacked
from helios_dsl.cli.running import Chosen
from helios_dsl.dispatch import run
from helios_dsl.losses.trend import Trend, yearly_rate
from helios_dsl.pricing.breakdown import breakdown
from helios_dsl.pricing.prices import added_keys, ledger_of
from helios_dsl.pricing.principles import Principle, read_principle
from helios_dsl.pricing.technical import ANSWERED
from helios_dsl.results.result import Result, note_text, parts_of, trial_evaluation_of
from helios_dsl.results.summary import SUMMARISED
from helios_dsl.text.spreadsheet import csv_text

_MOST_YEARS = 200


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
    click.option("--trend", metavar="RATE", callback=_rate, help="Inflate dated claims by this much a year."),
    click.option("--trend-to", metavar="DATE", help="The date to trend to [default: the middle of the period]."),
)


def with_trend(chosen: Chosen, options: dict[str, Any]) -> Chosen:
    """Takes the trend's flags out of a command's arguments."""
    rate, to = options.pop("trend"), options.pop("trend_to")
    if to is not None and rate is None:
        raise click.UsageError("--trend-to needs --trend")
    return chosen._replace(options=chosen.options._replace(trend=rate, trend_to=to))


def priced_summary(
    compilation: Compilation,
    chosen: Chosen,
    result: Result,
    principle: Principle | None,
    return_periods: Sequence[float],
    levels: Sequence[float],
    column: str | None = None,
) -> dict[str, Any]:
    premium_set = ledger_of(result, principle)
    added = added_keys(premium_set, return_periods, levels)
    remarks = [note_text(each) for name in compilation.treaty.contracts for each in premium_set.notes(name)]
    shared = {} if column is None else {"by": breakdown(result, column, levels)}
    # Last, so that the engine's notes cover what was measured above.
    summary = result.to_dict(return_periods, levels)
    for name, keys in added.items():
        summary["results"][name] |= keys
    answered = {note_text(each) for each in result.diagnostics if principle and each.code in ANSWERED}
    summary["notes"] = [text for text in summary["notes"] if text not in answered] + remarks
    if column is not None:
        summary["notes"].append(f"an amount coarser than a row is shared by {column} in proportion to its own input")
    return (
        summary | ({"price": principle.to_dict()} if principle else {}) | shared | _years(compilation, chosen, result)
    )


def rows_as_csv(rows: Sequence[Mapping[str, Any]]) -> bytes:
    """CSV in UTF-8, as bytes, so that the console's own encoding does not apply."""
    header = list(dict.fromkeys(key for row in rows for key in row))
    return csv_text([header, *([row.get(key) for key in header] for row in rows)]).encode(errors="backslashreplace")


def flattened(document: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """A measure by return period or level gets a column for each, as `aep_200`."""
    row: dict[str, Any] = {}
    for key, value in document.items():
        if isinstance(value, Mapping):
            row |= flattened(value, f"{prefix}{key}_")
        else:
            row[prefix + key] = " ".join(value) if isinstance(value, list) else value
    return row


def _years(compilation: Compilation, chosen: Chosen, result: Result) -> dict[str, Any]:
    """A burning cost: the trend, and each year of a dated claims list."""
    found: dict[str, Any] = {}
    options, reported = chosen.options, result
    if options.trend is not None:
        trend = Trend.of([compilation.treaty], options.trend, options.trend_to)
        found["trend"] = {"rate": trend.rate, "to": trend.to.isoformat(), "columns": list(trend.columns)}
    # Only a dated claims list has no trial count of its own.
    is_history = found or getattr(chosen.losses, "trials", 0) is None
    if not is_history or (result.trials or 0) > _MOST_YEARS:
        return found
    if found:
        reported = run(compilation, chosen.losses, options._replace(trend=None, trend_to=None))
    trials = trial_evaluation_of(result, "a burning cost").cache.batches.trials
    names = [name for name, output in parts_of(result)[2].items() if output.role in SUMMARISED]
    years = [
        {
            "year": trials.label(index),
            "as_reported": float(reported["subject"].values[index]),
            "results": {name: float(result[name].values[index]) for name in names},
        }
        for index in range(trials.size)
    ]
    return found | {"years": years}
