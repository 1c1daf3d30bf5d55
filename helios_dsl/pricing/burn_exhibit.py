"""A burning cost laid out for a renewal file, from its JSON."""

from collections.abc import Mapping
from typing import Any

from helios_dsl.results.tables import DisplayTable
from helios_dsl.text.money import level_text, money_writer

_COSTS = {
    "loss_cost": "loss cost",
    "model_cost": "model",
    "model_standard_error": "std error",
    "blended_cost": "blended",
}


def burn_tables(document: Mapping[str, Any]) -> list[DisplayTable]:
    """The years' exposure, each contract's years, and next year's costs."""
    results, years = dict(document["results"]), document["years"]
    if len(results) == 2 and "ceded" in results and results["ceded"] == next(iter(results.values())):
        del results["ceded"]
    volume = money_writer(document["exposure"])
    money = money_writer(max(year["adjusted"] for each in results.values() for year in each["years"]))
    base = sum(year["adjusted_exposure"] for year in years)
    exposures = [
        [
            str(year["year"]),
            volume(year["exposure"]),
            f"{year['on_level']:.3f}",
            f"{year['reported']:.1%}",
            volume(year["adjusted_exposure"]),
            f"{year['development']:.3f}",
        ]
        for year in years
    ]
    exposures.append(["all", volume(sum(year["exposure"] for year in years)), "", "", volume(base), ""])
    header = ["", "exposure", "on-level", "reported", "adj. exposure", "development"]
    trend = document.get("trend")
    trended = f", claims trended by {level_text(trend['rate'])} a year to {trend['to']}" if trend else ", with no trend"
    tables = []
    for name, figures in results.items():
        own = figures["years"]
        whole = {key: sum(year[key] or 0 for year in own) for key in ("claims", "as_reported", "adjusted")}
        rows = [
            [
                *cells,
                "-" if own[0]["claims"] is None else f"{year['claims']:,}",
                money(year["as_reported"]),
                money(year["adjusted"]),
                _rate(year["rate"]),
            ]
            for cells, year in zip(exposures, [*own, whole | {"rate": figures["rate"]}], strict=True)
        ]
        if name != "ceded" or len(results) == 1:
            headings = [*header, "claims", "as reported", "as adjusted", "rate"]
            tables.append(DisplayTable(f"Recoveries of {name}{trended}", headings, rows))
    costs = [key for key in _COSTS if any(key in each for each in results.values())]
    rows = [[name, _rate(each["rate"]), *(money(each.get(key)) for key in costs)] for name, each in results.items()]
    title = f"Next year, on an exposure of {volume(document['exposure'])}"
    title += f", in {document['currency']}" if document["currency"] else ""
    title += f", with {level_text(document['credibility'])} credibility" if "credibility" in document else ""
    return [*tables, DisplayTable(title, ["", "rate", *(_COSTS[key] for key in costs)], rows)]


def burn_rows(document: Mapping[str, Any]) -> list[dict[str, Any]]:
    """For CSV: each result's years, and then its row for next year."""
    rows = []
    for name, figures in document["results"].items():
        rows += [{"result": name, **year, **own} for year, own in zip(document["years"], figures["years"], strict=True)]
        costs = {key: value for key, value in figures.items() if key != "years"}
        rows.append({"result": name, "year": "next", "exposure": document["exposure"], **costs})
    return rows


def _rate(rate: float) -> str:
    """On a base that is no premium, such as vehicles or sums insured, a rate may be far from a few per cent."""
    return f"{rate:,.2f}" if rate >= 10 else f"{100 * rate:.3g}%" if 0 < rate < 1e-4 else f"{rate:.3%}"
