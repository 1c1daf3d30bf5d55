"""Prices, breakdowns and studies laid out for reading, from their JSON."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from helios_dsl.results.tables import Table, heading_of, money_writer, percent

_MOST_VALUES = 20
_MOST_CURVE_ROWS = 21

_Json = Mapping[str, Any]
_Money = Callable[[Any], str]


def pricing_tables(summary: _Json) -> list[Table]:
    """All that goes after a run's own tables."""
    money = money_writer(summary["results"]["subject"]["mean"])
    return [table for lay_out in (_prices, _net, _by_column, _years) for table in lay_out(summary, money)]


def study_tables(study: _Json) -> list[Table]:
    """From the JSON of a sweep or of a search."""
    money, level = money_writer(study["nothing"]["net_mean"]), study["levels"][-1]
    columns: dict[str, Callable[[_Json], Any]] = {
        "premium": lambda point: point["premium"],
        "reinst. premium": lambda point: point["reinstatement_premium"],
        "recovery": lambda point: point["expected_recovery"],
        "net cost": lambda point: point["net_cost"],
        "net mean": lambda point: point["net_mean"],
        f"net VaR {_level(level)}": lambda point: point["net_var"][level],
        f"net TVaR {_level(level)}": lambda point: point["net_tvar"][level],
        "objective": lambda point: point.get("objective"),
    }
    for heading in ("premium", "reinst. premium", "net cost", "objective"):
        if not any(map(columns[heading], study["points"])):
            del columns[heading]
    has_limits = bool(study.get("constraints"))

    def figures(point: _Json) -> list[str]:
        verdict = ["yes" if point["feasible"] else "no"] if has_limits else []
        return [*(money(read(point)) for read in columns.values()), *verdict]

    def values(point: _Json) -> list[str]:
        return [_parameter(point["parameters"].get(name), kind) for name, kind in study["vary"].items()]

    headings = [*columns, *(["feasible"] if has_limits else [])]
    title = heading_of(study) + (f", priced by {study['price']['principle']}" if study["price"] else "")
    shown = study["points"] if study["kind"] == "sweep" else _thinned(study["points"], study["best_point"])
    rows = [[*values(point), *figures(point)] for point in shown]
    if study["kind"] == "sweep":
        rows.append(["no cover", *[""] * (len(study["vary"]) - 1), *figures(study["nothing"])])
    curve = Table(title, [*study["vary"], *headings], rows, 0)
    if study["kind"] == "sweep":
        return [curve]
    best, nothing = study["best_point"], study["nothing"]
    choice = zip(
        [*study["vary"], *headings], values(best) + figures(best), values(nothing) + figures(nothing), strict=True
    )
    limits = f", with {' and '.join(study['constraints'])}" if has_limits else ""
    comparison = [*map(list, choice), ["saving", money(study["saving"]), ""]]
    return [Table(f"Least {study['minimise']}{limits}", ["", "best", "no cover"], comparison), curve]


def _prices(summary: _Json, money: _Money) -> list[Table]:
    results = {name: result for name, result in summary["results"].items() if "line" in result}
    if "price" in summary:
        title = f"Prices, by {summary['price']['principle']}"
        results = {name: result for name, result in summary["results"].items() if "technical_premium" in result}
    elif any(result["rate_on_line"] for result in results.values()):
        title = "Prices"
    else:
        return []
    columns = [
        ("loss on line", "loss_on_line", percent),
        ("technical premium", "technical_premium", money),
        ("reinst. premium", "technical_reinstatement_premium", money),
        ("rate on line", "technical_rate_on_line", percent),
        ("payback", "technical_payback", _years_text),
        ("quoted premium", "premium", money),
        ("rate on line", "rate_on_line", percent),
        ("payback", "payback", _years_text),
    ]
    filled = {key for result in results.values() for key, value in result.items() if value is not None}
    if not any(result.get("technical_reinstatement_premium") for result in results.values()):
        filled.discard("technical_reinstatement_premium")
    used = [each for each in columns if each[1] in filled or (each[1] == "technical_premium" and "price" in summary)]
    rows = [[name, *(write(result.get(key)) for _, key, write in used)] for name, result in results.items()]
    return [Table(title, ["", *(heading for heading, _, _ in used)], rows)] if used else []


def _net(summary: _Json, money: _Money) -> list[Table]:
    key, periods = "with_reinstatement_premium", list(summary["results"]["subject"]["aep"])
    rows = [
        [name, money(result[key]["mean"]), *(money(result[key]["aep"][years]) for years in periods)]
        for name, result in summary["results"].items()
        if key in result
    ]
    return [Table("AEP of net with reinstatement premium counted", ["", "mean", *periods], rows)] if rows else []


def _by_column(summary: _Json, money: _Money) -> list[Table]:
    if "by" not in summary:
        return []
    by = summary["by"]
    values: Sequence[str] = by["values"]
    groups = [(value, [value]) for value in values[: _MOST_VALUES if len(values) > _MOST_VALUES + 1 else None]]
    if rest := values[len(groups) :]:
        groups.append((f"{len(rest):,} others", list(rest)))

    def table(measure: str, read: Callable[[_Json], Any]) -> Table:
        def cell(shares: _Json, members: Sequence[str]) -> str:
            found = [shares[member] for member in members]
            return money(None if None in found else sum(found))

        rows = [[name, *(cell(read(each), members) for each in by["results"].values())] for name, members in groups]
        rows.append(["all", *(money(read(summary["results"][name])) for name in by["results"])])
        return Table(f"{measure} by {by['column']}", ["", *by["results"]], rows)

    def tail(level: str) -> Table:
        return table(f"Share of TVaR {_level(level)}", lambda result: result["tvar"][level])

    return [table("Expected loss", lambda result: result["mean"]), *map(tail, by["results"]["subject"]["tvar"])]


def _years(summary: _Json, money: _Money) -> list[Table]:
    if not (years := summary.get("years")):
        return []
    names, trend = list(years[0]["results"]), summary.get("trend")
    title = "Year by year" + (f", trended by {100 * trend['rate']:.10g}% a year to {trend['to']}" if trend else "")
    rows = [
        [year["year"], *([money(year["as_reported"])] if trend else []), *map(money, year["results"].values())]
        for year in years
    ]
    rows.append(["mean", *([""] if trend else []), *(money(summary["results"][name]["mean"]) for name in names)])
    return [Table(title, ["", *(["as reported"] if trend else []), *names], rows)]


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
        return f"{100 * value:.6g}%"
    return f"{value:,.0f}" if abs(value) >= 100_000 else f"{value:,.6g}"


def _level(key: str) -> str:
    return f"{100 * float(key):.10g}%"


def _years_text(years: Any) -> str:
    return f"{years:,.1f}" if isinstance(years, float) else "-" if years is None else str(years)
