"""Prices, breakdowns, studies and burning costs laid out for reading, from their JSON."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from helios_dsl.pricing.structure import read_constraint, read_objective
from helios_dsl.results.precision import GRID_ERROR, FigureWriter, error_size, to_its_error
from helios_dsl.results.rows import flattened
from helios_dsl.results.tables import (
    DisplayTable,
    distinct_results,
    heading_of,
    tail_columns,
    trial_word,
    without_blanks,
)
from helios_dsl.text.money import level_text, money_writer

_MOST_VALUES = 20
_MOST_CURVE_ROWS = 11
_MEASURES = {"var": "VaR", "tvar": "TVaR", "cte": "CTE", "total_cost": "mean + cost of capital at"}

_COSTS = {
    "loss_cost": "loss cost",
    "model_cost": "model",
    "model_standard_error": "std error",
    "blended_cost": "blended",
}

_Json = Mapping[str, Any]
_Money = Callable[[Any], str]


def pricing_tables(summary: _Json) -> list[DisplayTable]:
    """All that goes after a run's own tables."""
    return [*_prices(summary, in_full=True), *_net(summary), *_by_column(summary), *year_tables(summary)]


def tables_after_overview(summary: _Json, *, in_full: bool) -> list[DisplayTable]:
    """The prices and the breakdown that were asked for; `in_full`, the quoted prices and what else there is."""
    prices = _prices(summary, in_full=in_full) if in_full or "price" in summary else []
    return [*prices, *(_net(summary) if in_full else []), *_by_column(summary)]


def study_tables(study: _Json) -> list[DisplayTable]:
    """The tables of a sweep or of a search."""
    points, nothing = study["points"], study["nothing"]
    money = money_writer((nothing or points[0])["net_mean"] or points[0]["expected_recovery"])
    title = heading_of(study) + (f", priced by {study['price']['principle']}" if study["price"] else "")
    shown = points if study["kind"] == "sweep" else _thinned(points, study["best_point"])
    if len(shown) < len(points):
        title += f" ({len(shown)} of {len(points):,} structures; --format json has all)"
    title += " (~ simulated)" * any("simulated" in point for point in points)
    tail = [level for level in study["levels"] if _is_in_the_data(study, level)][-1:]
    cells = [_cells(study, point, tail, money) for point in shown]
    rows = [list(each.values()) for each in cells]
    if study["kind"] == "sweep" and nothing:
        figures = list(_cells(study, nothing, tail, money).values())[len(study["vary"]) :]
        rows.append(["no cover", *[""] * (len(study["vary"]) - 1), *figures])
    curve = DisplayTable(title, [heading for heading, _ in cells[0]], rows, 0)
    if study["kind"] == "sweep":
        return [curve]
    # Each level that the objective or a constraint names.
    calls = [read_objective(study["minimise"]), *(read_constraint(text).call for text in study["constraints"])]
    levels = [key for key in study["levels"] if any(float(key) == call.numbers.get("level") for call in calls)]
    best, idle = (_cells(study, point, levels, money, in_full=True) for point in (study["best_point"], nothing))
    saving = to_its_error(
        money, study["saving"], sum(_objective_error(study, x) for x in (study["best_point"], nothing))
    )
    comparison = [*([key[0], best[key], idle[key]] for key in best), ["saving", saving, ""]]
    limits = f", with {' and '.join(study['constraints'])}" if study["constraints"] else ""
    return [DisplayTable(f"Least {study['minimise']}{limits}", ["", "best", "no cover"], comparison), curve]


def _cells(
    study: _Json, point: _Json, levels: Sequence[str], money: _Money, *, in_full: bool = False
) -> dict[tuple[str, bool], str]:
    """A structure's cells, by heading and by whether that is the name of a `let`, which may be called `premium`."""
    costs = {"premium": "premium", "reinstatement_premium": "reinst. premium", "expected_recovery": "recovery"}

    def written(key: str, level: str | None = None) -> str:
        value = point[key] if level is None else point[key][level]
        return "~" * (key in point.get("simulated", ())) + to_its_error(money, value, _error(point, key, level))

    figures = {
        heading: written(key)
        for key, heading in (costs | {"net_cost": "net cost", "net_mean": "net mean"}).items()
        if key in ("expected_recovery", "net_mean") or any(each[key] for each in study["points"])
    }
    for level in (level for level in levels if _is_in_the_data(study, level)):
        figures |= {f"net {x} {level_text(level)}": written(f"net_{x.lower()}", level) for x in ("VaR", "TVaR")}
    if in_full:
        objective, measure = point["objective"], _MEASURES[read_objective(study["minimise"]).name]
        retained = objective - point["premium"] if isinstance(objective, float) else objective
        figures[f"retained {measure} {level_text(levels[-1])}"] = to_its_error(
            money, retained, _objective_error(study, point)
        )
    if "objective" in point:
        figures["objective"] = to_its_error(money, point["objective"], _objective_error(study, point))
    cells = {(name, True): _parameter(point["parameters"].get(name), kind) for name, kind in study["vary"].items()}
    cells |= {(heading, False): text for heading, text in figures.items()}
    return cells | ({("feasible", False): "yes" if point["feasible"] else "no"} if study.get("constraints") else {})


def _is_in_the_data(study: _Json, level: str) -> bool:
    return not study["trials"] or round(study["trials"] * (1 - float(level)), 6) >= 1


def _error(point: _Json, key: str, level: str | None = None) -> float:
    if (error := point.get("sampling_errors", {}).get(key)) is not None:
        return error_size(error if level is None else error[level])
    return GRID_ERROR * abs(point[key][level]) if level and isinstance(point[key][level], float) else 0.0


def _objective_error(study: _Json, point: _Json) -> float:
    """Roughly: that of the net's tail, and of the cost of the cover. The objective's level is the last."""
    call = read_objective(study["minimise"])
    tail = _error(point, "net_tvar" if call.name in ("tvar", "cte") else "net_var", study["levels"][-1])
    if call.name == "total_cost":
        tail = call.numbers["rate"] * tail + _error(point, "net_mean")
    return tail + _error(point, "net_cost")


def _prices(summary: _Json, *, in_full: bool) -> list[DisplayTable]:
    results = {name: result for name, result in summary["results"].items() if "line" in result}
    if "price" in summary:
        title = f"Prices, by {summary['price']['principle']}"
        results = {name: result for name, result in distinct_results(summary).items() if "technical_premium" in result}
    elif any(result["rate_on_line"] for result in results.values()):
        title = "Prices"
    else:
        return []
    is_long = "term_years" in summary
    title += ", for one year" * is_long
    writer = FigureWriter(summary)
    columns: list[tuple[str, str, Callable[[_Json, str], str]]] = [
        ("loss on line", "loss_on_line", writer.ratio),
        ("technical premium", "technical_premium", writer.amount),
        ("reinst. premium", "technical_reinstatement_premium", writer.amount),
        ("rate on line", "technical_rate_on_line", writer.ratio),
        ("payback", "technical_payback", writer.years),
        ("quoted premium", "annual_premium" if is_long else "premium", writer.amount),
    ]
    if in_full:
        columns += [("quoted rate on line", "rate_on_line", writer.ratio), ("quoted payback", "payback", writer.years)]
    filled = {key for result in results.values() for key, value in result.items() if value is not None}
    if not any(result.get("technical_reinstatement_premium") for result in results.values()):
        filled.discard("technical_reinstatement_premium")
    used = [each for each in columns if each[1] in filled or (each[1] == "technical_premium" and "price" in summary)]
    rows = [[name, *(write(result, key) for _, key, write in used)] for name, result in results.items()]
    return [DisplayTable(title, ["", *(heading for heading, _, _ in used)], rows)] if used else []


def _net(summary: _Json) -> list[DisplayTable]:
    key, periods = "with_reinstatement_premium", list(summary["results"]["subject"]["aep"])
    write = FigureWriter(summary)
    # The plain net's errors stand in for those of the net with its premiums.
    nets = {name: {**result, **result[key]} for name, result in distinct_results(summary).items() if key in result}
    rows = [
        [name, write.amount(net, "mean"), *(write.amount(net, "aep", years) for years in periods)]
        for name, net in nets.items()
    ]
    table = DisplayTable("AEP of net with reinstatement premium counted", ["", "mean", *periods], rows)
    return [without_blanks(table)] if rows else []


def _by_column(summary: _Json) -> list[DisplayTable]:
    if "by" not in summary:
        return []
    by, write = summary["by"], FigureWriter(summary)
    names = [name for name in distinct_results(summary) if name in by["results"]]
    values: Sequence[str] = by["values"]
    groups = [(value, [value]) for value in values[: _MOST_VALUES if len(values) > _MOST_VALUES + 1 else None]]
    if rest := values[len(groups) :]:
        groups.append((f"{len(rest):,} others", list(rest)))

    def table(measure: str, key: str, at: str | None = None, as_ratio: bool = False) -> DisplayTable:
        def cell(name: str, members: Sequence[str]) -> str:
            shares = by["results"][name][key] if at is None else by["results"][name][key][at]
            if any(shares[each] is None for each in members):
                return "-"
            return write.part(summary["results"][name], key, at, sum(map(shares.get, members)), as_ratio=as_ratio)

        rows = [[label, *(cell(name, members) for name in names)] for label, members in groups]
        wholes = [write.amount(summary["results"][name], key, at) for name in names]
        rows += [] if as_ratio else [["all", *wholes]]
        return DisplayTable(f"{'Share of ' * as_ratio}{measure} by {by['column']}", ["", *names], rows)

    tails = [column for column in tail_columns(summary) if column[1] == "tvar"]
    return [table("Expected loss", "mean"), *(table(*tail, as_ratio) for tail in tails for as_ratio in (False, True))]


def year_tables(summary: _Json) -> list[DisplayTable]:
    """Each past year of a claims list. These are records and not estimates, so they keep all their digits."""
    if not (years := summary.get("years")):
        return []
    names, trend = list(distinct_results(summary)), summary.get("trend")
    unit, money = trial_word(summary), money_writer(summary["results"]["subject"]["mean"])
    title = f"{unit.capitalize()} by {unit}" + (f", {_trended(trend)}" if trend else "")
    title += " and its anniversaries" if trend and unit == "term" else ""
    rows = [
        [year["year"], *([money(year["as_reported"])] if trend else []), *(money(year["results"][x]) for x in names)]
        for year in years
    ]
    rows.append(["mean", *([""] if trend else []), *(money(summary["results"][name]["mean"]) for name in names)])
    return [DisplayTable(title, ["", *(["as reported"] if trend else []), *names], rows)]


def _thinned(points: Sequence[_Json], best: _Json) -> list[_Json]:
    """The best, and evenly spaced others."""
    stride = max(round(len(points) / _MOST_CURVE_ROWS), 1)
    # A continuous range has an odd number of grid points, and the best is one more unless it is among them.
    is_on_grid = len(points) % 2
    others = [point for point in points if is_on_grid or point != best][::stride]
    return [point for point in points if point == best or point in others]


def _parameter(value: Any, kind: str) -> str:
    if not isinstance(value, int | float):
        return "-" if value is None else str(value)
    if kind == "ratio":
        return level_text(value, 6)
    return f"{value:,.0f}" if abs(value) >= 100_000 else f"{value:,.6g}"


def structure_row(point: _Json) -> dict[str, Any]:
    """One structure of a study, for a flat table."""
    figures = flattened({key: value for key, value in point.items() if key not in ("parameters", "results")})
    for name, measures in point.get("results", {}).items():
        figures |= flattened(measures, f"{name}.")
    # A `let` may be called `premium`.
    return {f"let.{name}" if name in figures else name: value for name, value in point["parameters"].items()} | figures


def burn_tables(document: _Json) -> list[DisplayTable]:
    """The years' exposure, each contract's years, and next year's costs."""
    results, years = dict(document["results"]), document["years"]
    if len(results) == 2 and "ceded" in results and results["ceded"] == next(iter(results.values())):
        del results["ceded"]
    volume = money_writer(document["exposure"])
    money = money_writer(max(year["adjusted"] for each in results.values() for year in each["years"]))
    columns: list[tuple[str, str, _Money]] = [
        ("", "year", str),
        ("exposure", "exposure", volume),
        ("on-level", "on_level", "{:.3f}".format),
        ("reported", "reported", "{:.1%}".format),
        ("adj. exposure", "adjusted_exposure", volume),
        ("development", "development", "{:.3f}".format),
        ("claims", "claims", lambda count: "-" if count is None else f"{count:,}"),
        ("as reported", "as_reported", money),
        ("as adjusted", "adjusted", money),
        ("rate", "rate", _rate),
    ]
    trend = document.get("trend")
    trended = f", claims {_trended(trend)}" if trend else ", with no trend"
    tables = []
    for name, figures in results.items():
        if name == "ceded" and len(results) > 1:
            continue
        own = [year | paid for year, paid in zip(years, figures["years"], strict=True)]
        added = ("exposure", "adjusted_exposure", "claims", "as_reported", "adjusted")
        whole = {key: None if own[0][key] is None else sum(year[key] for year in own) for key in added}
        own.append(whole | {"year": "all", "rate": figures["rate"]})
        rows = [[write(year[key]) if key in year else "" for _, key, write in columns] for year in own]
        tables.append(DisplayTable(f"Recoveries of {name}{trended}", [heading for heading, *_ in columns], rows))
    costs = [key for key in _COSTS if any(key in each for each in results.values())]

    def cost(figures: _Json, key: str) -> str:
        """The loss cost is worked out from the record, so only what a simulated model gives is rounded."""
        return to_its_error(
            money, figures.get(key), None if key == "loss_cost" else figures.get("model_standard_error")
        )

    rows = [[name, _rate(each["rate"]), *(cost(each, key) for key in costs)] for name, each in results.items()]
    title = f"Next year, on an exposure of {volume(document['exposure'])}"
    title += f", in {document['currency']}" if document["currency"] else ""
    title += f", with {level_text(document['credibility'])} credibility" if "credibility" in document else ""
    return [*tables, DisplayTable(title, ["", "rate", *(_COSTS[key] for key in costs)], rows)]


def burn_rows(document: _Json) -> list[dict[str, Any]]:
    """For CSV: each result's years, and then its row for next year."""
    rows = []
    for name, figures in document["results"].items():
        rows += [{"result": name, **year, **own} for year, own in zip(document["years"], figures["years"], strict=True)]
        costs = {key: value for key, value in figures.items() if key != "years"}
        rows.append({"result": name, "year": "next", "exposure": document["exposure"], **costs})
    return rows


def _rate(rate: float) -> str:
    """A rate as text. On a base such as vehicles or sums insured, it may be far from a few per cent."""
    return f"{rate:,.2f}" if rate >= 10 else f"{100 * rate:.3g}%" if 0 < rate < 1e-4 else f"{rate:.3%}"


def _trended(trend: _Json) -> str:
    return f"trended by {level_text(trend['rate'])} a year to {trend['to']}"
