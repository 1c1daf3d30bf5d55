"""The one screen that a run leads with: what each contract pays and costs, and gross against net."""

from collections.abc import Mapping, Sequence
from typing import Any

from helios_dsl.results.precision import FigureWriter
from helios_dsl.results.tables import (
    DisplayTable,
    contracts_in,
    heading_of,
    how_often,
    legend_of,
    occurrence_measures,
    tail_columns,
    trial_word,
    without_blanks,
)
from helios_dsl.terms.flows import FLOWS

_Json = Mapping[str, Any]


def overview_tables(summary: _Json, *, with_tail: bool = False) -> list[DisplayTable]:
    """From the JSON of a run. `with_tail` adds VaR and TVaR."""
    write = FigureWriter(summary, is_brief=True)
    if programmes := [name.removesuffix(".ceded") for name in summary["results"] if name.endswith(".ceded")]:
        kept = programme_table(summary, programmes, write, with_tail=with_tail)
    else:
        results = {name: summary["results"][name] for name in ("subject", "net")}
        kept = by_return_period(
            "Gross against net", results, write, trial_word(summary), tail_columns(summary) * with_tail
        )
    return [_contracts(summary, write, with_total=not programmes), kept]


def programme_table(
    summary: _Json, programmes: Sequence[str], write: FigureWriter, *, with_tail: bool = True
) -> DisplayTable:
    """A column for each programme, beside buying nothing."""
    results = summary["results"]
    subject = results["subject"]
    ceded = [results[f"{name}.ceded"] for name in programmes]
    names = ["subject", *(f"{name}.net" for name in programmes)]
    yearly = ", for one year" * ("term_years" in summary)
    costs: dict[str, str] = {
        "mean": "mean recovery",
        **{name: f"mean {name.replace('_', ' ')}" for name, (payer, _) in FLOWS.items() if payer == "cedant"},
        "premium": "quoted premium",
        "reinstatement_premium": "mean reinstatement premium, as quoted",
        "net_cost": "cedant's net cost, as quoted",
        "technical_premium": f"technical premium{yearly}",
        "technical_reinstatement_premium": f"mean reinstatement premium, technical{yearly}",
        "technical_net_cost": "cedant's net cost, technical",
    }
    rows = [
        [label, "0", *(write.amount(each, key) for each in ceded)]
        for key, label in costs.items()
        if key == "mean" or any(each.get(key) for each in ceded)
    ]

    def row(label: str, key: str, at: str | None = None) -> list[str]:
        return [f"net {label}", *(write.amount(results[name], key, at) for name in names)]

    def largest(name: str, years: str) -> str:
        label, measures = occurrence_measures(name, results[name])
        text = write.amount(measures, "oep", years)
        return text if label == name or text == "-" else f"*{text}"

    rows += [row("mean", "mean"), *[row("SD", "sd")] * with_tail]
    rows += [row(f"AEP, 1 in {years}", "aep", years) for years in subject["aep"]]
    rows += [[f"net OEP, 1 in {years}", *(largest(name, years) for name in names)] for years in subject["oep"]]
    rows += [row(*column) for column in tail_columns(summary) if with_tail]
    legend = " (* before annual covers)" * any(cell.startswith("*") for each in rows for cell in each)
    header = ["", "buying nothing", *programmes]
    return without_blanks(DisplayTable(f"What each programme costs, and what it leaves{legend}", header, rows))


def _contracts(summary: _Json, write: FigureWriter, *, with_total: bool) -> DisplayTable:
    contracts, total = contracts_in(summary), summary["results"].get("ceded")
    has_total = with_total and len(contracts) != 1
    results = contracts | ({"ceded": total} if has_total else {})
    protections = [name for name, result in contracts.items() if result.get("protects_premium")]
    amounts = {
        key: {name: write.amount(result, key) for name, result in results.items()}
        for key in ("mean", "standard_error", "premium", "net_cost")
    }
    for key in ("mean", "premium", "net_cost") if has_total else ():
        added = [name for name in contracts if key != "mean" or name not in protections]
        texts = write.addends([contracts[name] for name in added], total, key)
        amounts[key] |= dict(zip([*added, "ceded"], texts, strict=True))
    for name in protections:
        amounts["mean"][name] = f"*{amounts['mean'][name]}"
    headings, chances = zip(*how_often(write), strict=True)
    header = ["", "pays", "std error", "premium", "net cost", *headings]
    rows = [
        [name, *(column[name] for column in amounts.values()), *(chance(result) for chance in chances)]
        for name, result in results.items()
    ]
    legend = legend_of(summary) + " (* repays premium, so counts in net cost but not in ceded losses)" * bool(
        protections
    )
    return without_blanks(DisplayTable(heading_of(summary) + legend, header, rows))


def by_return_period(
    title: str, results: Mapping[str, _Json], write: FigureWriter, unit: str, tail: Sequence[tuple[str, str, str]]
) -> DisplayTable:
    """The AEP and the OEP of a few results, and these `tail_columns`."""
    periods = list(next(iter(results.values()))["aep"])
    columns = [("mean", "mean", None), *((f"1 in {years}", "aep", years) for years in periods), *tail]
    rows = [
        [name, f"{unit}'s total (AEP)", *(write.amount(result, key, at) for _, key, at in columns)]
        for name, result in results.items()
    ]
    for name, result in results.items():
        label, measures = occurrence_measures(name, result)
        largest = [write.amount(measures, "oep", years) for years in periods]
        rows.append([label, "largest occurrence (OEP)", "", *largest, *[""] * len(tail)])
    return without_blanks(DisplayTable(title, ["", "", *(heading for heading, _, _ in columns)], rows, 2))
