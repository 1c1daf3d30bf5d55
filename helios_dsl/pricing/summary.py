"""A run's summary with its prices, its breakdown by a column, and the years of a burning cost."""

from collections.abc import Sequence
from typing import Any, cast

from helios_dsl.clauses import Compilation
from helios_dsl.diagnostics.notes import Note, notes_from
from helios_dsl.dispatch import RunOptions, run
from helios_dsl.losses.layout import LossSource
from helios_dsl.losses.trend import Trend
from helios_dsl.pricing.breakdown import breakdown
from helios_dsl.pricing.prices import added_keys, ledger_of
from helios_dsl.pricing.principles import Principle
from helios_dsl.pricing.technical import ANSWERED
from helios_dsl.results.result import Result, parts_of, summary_of, trial_evaluation_of
from helios_dsl.results.summary import SUMMARISED
from helios_dsl.terms.needs import Needs

_MOST_YEARS = 200


def priced_summary(
    compilation: Compilation,
    losses: object,
    options: RunOptions,
    result: Result,
    principle: Principle | None,
    return_periods: Sequence[float],
    levels: Sequence[float],
    column: str | None = None,
) -> dict[str, Any]:
    """What `helios run --format json` prints. `result` is that of the compilation on these losses and options."""
    premium_set = ledger_of(result, principle)
    added = added_keys(premium_set, return_periods, levels)
    remarks = [each for name in compilation.treaty.contracts for each in premium_set.notes(name)]
    shared = {} if column is None else {"by": breakdown(result, column, levels)}
    # Last, so that the engine's notes cover what was measured above.
    summary = summary_of(result, return_periods, levels)
    for name, keys in added.items():
        summary["results"][name] |= keys
    answered = {Note.of(each) for each in result.diagnostics if principle and each.code in ANSWERED}
    summary["notes"] = [each for each in summary["notes"] if each not in answered] + notes_from(remarks)
    if column is not None:
        remark = f"an amount coarser than a row is shared by {column} in proportion to its own input"
        summary["notes"].append(Note(remark))
    return (
        summary
        | ({"price": principle.to_dict()} if principle else {})
        | shared
        | _years(compilation, losses, options, result)
    )


def _years(compilation: Compilation, losses: object, options: RunOptions, result: Result) -> dict[str, Any]:
    """A burning cost: the trend, and each year of a dated claims list."""
    found: dict[str, Any] = {}
    reported = result
    if options.trend is not None:
        trend = Trend.of([compilation.treaty], options.trend, options.trend_to, options.no_trend or ())
        found["trend"] = {"rate": trend.rate, "to": trend.to[0].isoformat(), "columns": list(trend.columns)}
    # Only a dated claims list has no trial count of its own.
    is_history = found or getattr(losses, "trials", 0) is None
    if not is_history or (result.trials or 0) > _MOST_YEARS:
        return found
    if found:
        reported = run(compilation, losses, options._replace(trend=None, trend_to=None, no_trend=None))
    trials = trial_evaluation_of(result, "a burning cost").cache.batches.trials
    names = [name for name, output in parts_of(result).outputs.items() if output.role in SUMMARISED]
    labels = [trials.label(index) for index in range(trials.size)]
    if (length := result.term_years) > 1:
        # The trials are numbered, so the table itself must say which years each holds.
        own = cast(LossSource, losses).batches(Needs(compilation.treaty.period)).trials
        if own.are_calendar_years:
            starts = range(0, length * trials.size, length)
            labels = [f"{own.label(start)} to {own.label(start + length - 1)}" for start in starts]
    years = [
        {
            "year": label,
            "as_reported": float(reported["subject"].values[index]),
            "results": {name: float(result[name].values[index]) for name in names},
        }
        for index, label in enumerate(labels)
    ]
    return found | {"years": years}
