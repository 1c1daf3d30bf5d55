"""The report's charts, as matplotlib figures. They need the `report` extra, and leave pyplot alone."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from helios_dsl.diagnostics import did_you_mean, error, listed
from helios_dsl.extras import require_extra
from helios_dsl.program import Program, compilation_of
from helios_dsl.results.result import Result, checked_result, with_trials

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from helios_dsl.optimisation import Optimum
__all__ = ["cost_curve", "density", "exceedance", "frontier", "tower", "year"]


def tower(program: Program) -> Figure:
    """Each layer as a block, in a column for each amount that layers read."""
    _require_plotting()
    from helios_dsl.report.stacks import stacks_of
    from helios_dsl.report.tower import rows_of, tower_chart

    rows = rows_of(stacks_of(compilation_of(program).treaty))
    if not rows:
        raise error("no-layers", "no contract has a layer to draw", "`program.explain()` describes any contract")
    return tower_chart(rows, is_long=len(rows) > 2)


def exceedance(result: Result, names: Sequence[str] = ("subject", "ceded", "net")) -> Figure:
    """The AEP and OEP curves of these results, such as `["subject", "a.net", "b.net"]` for two programmes."""
    _require_plotting()
    from helios_dsl.report.curves import exceedance_chart

    return exceedance_chart(result, _drawn(result, names))


def density(result: Result, names: Sequence[str] = ("subject", "net")) -> Figure:
    """The density of each result's yearly total. An amount with a probability of its own is drawn as a spike."""
    _require_plotting()
    from helios_dsl.report.density import density_chart

    return density_chart(result, _drawn(result, names))


def year(result: Result, trial: int | str | None = None, contracts: Sequence[str] | None = None) -> Figure:
    """One trial's cumulative loss by peril, and each contract's layer against its attachment and exhaustion.

    By default it is the trial with the 1 in 100 ceded loss, and the three contracts that tell most of it.
    """
    _require_plotting()
    from helios_dsl.report.year import ChartYear, telling_trial
    from helios_dsl.report.year_chart import telling_contracts, year_chart

    result = with_trials(checked_result(result))
    chosen = ChartYear(result, telling_trial(result)[0] if trial is None else str(trial))
    if contracts is None:
        return year_chart(chosen, telling_contracts(chosen))
    known = chosen.treaty.contracts
    for name in _names(contracts):
        if name not in known:
            hint = did_you_mean(str(name), known, f"the contracts are {listed(known)}")
            raise error("unknown-name", f"there is no contract `{name}`", hint)
    return year_chart(chosen, [known[name] for name in _names(contracts)])


def cost_curve(study: Sequence[Result] | Optimum | dict[str, Any], price: str | None = None) -> Figure:
    """Cost along a parameter, from what `program.sweep` or `helios.optimise` returns, or the JSON of either command.

    `price` is a premium principle for the results of `program.sweep`, which otherwise have their quoted premiums.
    """
    _require_plotting()
    from helios_dsl.report.studies import cost_chart, study_from

    return cost_chart(study_from(study, price))


def frontier(study: Sequence[Result] | Optimum | dict[str, Any], price: str | None = None) -> Figure:
    """Each structure's cost against its net TVaR. It takes what `cost_curve` takes."""
    _require_plotting()
    from helios_dsl.report.studies import frontier_chart, study_from

    return frontier_chart(study_from(study, price))


def _require_plotting() -> None:
    require_extra("report", "a chart", "matplotlib")


def _drawn(result: Result, names: Sequence[str]) -> list[str]:
    checked_result(result)
    if not names:
        raise error("bad-option", "there are no names to draw", f"give some of {listed(result)}")
    return _names(names)


def _names(names: Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(dict.fromkeys(names))
