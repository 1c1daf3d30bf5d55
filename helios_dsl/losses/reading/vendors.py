"""The layouts of catastrophe models' output, and the files beside them that are not losses."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence

import attrs

from helios_dsl.diagnostics import error
from helios_dsl.losses.reading import names
from helios_dsl.losses.reading.cells import TableSource, as_text
from helios_dsl.losses.reading.schema import CALENDAR, Format

_PERIOD_TABLE = "give the run's period loss table (splt or mplt)"
_NOT_LOSSES = (
    ({"returnperiod"}, "an exceedance curve, which is a result and not a table of losses", _PERIOD_TABLE),
    ({"reinsnumber"}, "a part of an OED reinsurance programme", "turn it into a contract with `helios import oed`"),
)
_ANALYZE_RE = {
    "trial",
    "trialid",
    "eventid",
    "loss",
    "day",
    "sequence",
    "reinstatementpremium",
    "reinstatementbrokerage",
}
_OPENQUAKE = {"eventid", "loss", "losstype", "year", "variance"}
# A claims list may have a `loss_type` too, but none of these.
_OPENQUAKE_IDS = {"aggid", "rlzid", "sesid"}
# With one of these, a row is a risk and not an event's total.
_RISKS = {"locationid", "locid", "locnumber", "location", "riskid", "policyid", "contractid", "accnumber"}


def refuse_other_files(columns: Sequence[str], table: str) -> None:
    """For a table that has no trial, or no loss."""
    has = set(map(names.squash, columns))
    for marks, what, hint in _NOT_LOSSES:
        if marks <= has:
            raise error("not-losses", f"{table} is {what}", hint)
    if has <= {"periodno", "period", *names.WEIGHT} and len(has) == 2:
        raise error("not-losses", f"{table} is a list of periods' weights", f"{_PERIOD_TABLE}, which has them too")
    if {"summaryid", "meanloss"} <= has and "eventid" not in has:
        raise error("not-losses", f"{table} is an Oasis average loss table, which is a result", _PERIOD_TABLE)
    if {"eventid", "sampleid"} <= has:
        message = f"{table} is an Oasis sample event loss table, which has no periods or rates to give a yearly figure"
        raise error("not-losses", message, f"{_PERIOD_TABLE}, or its melt with --rates FILE")
    if {"lossgul", "lossil"} <= has:
        message = f"{table} is an Oasis summary by location, which has no trials or events"
        raise error("not-losses", message, f"{_PERIOD_TABLE}, or add the columns trial and event")
    if {"portnumber", "accnumber"} <= has and not any(name.startswith("loss") for name in has):
        raise error("not-losses", f"{table} is an OED exposure file", "give the losses that a model made from it")


def vendor_format(source: TableSource, given: Mapping[str, str]) -> Format | None:
    """The vendor's layout that a table has, if any. `given` holds the roles that the user has named.

    The loss role is left out where the layout has a choice of columns for it.
    """
    columns, table = source.names, source.name
    has = set(map(names.squash, columns))

    def layout(title: str, spellings: dict[str, Iterable[str]], *, is_event_table: bool = False) -> Format:
        roles = {role: found[0] for role, words in spellings.items() if (found := names.matching(columns, words))}
        dimensions = [name for name in names.matching(columns, names.DIMENSIONS) if name not in roles.values()]
        return Format(
            title=title,
            roles=roles,
            is_event_table=is_event_table,
            is_period_table=not is_event_table,
            totals_only=not has & _RISKS,
            needs_effective_time="OpenQuake" in title,
            dimensions=tuple(dimensions),
        )

    event: dict[str, Iterable[str]] = {"event": ["eventid"]}
    if {"eventid", "loss"} <= has and has & {"trial", "trialid"} and has & {"day", "sequence"}:
        roles = {**event, "trial": ["trial", "trialid"], "sequence": ["day", "sequence"], "loss": ["loss"]}
        form = layout("an Analyze Re year event loss table", roles)
        further = has - _ANALYZE_RE - set(names.DIMENSIONS)
        if not further:
            return form
        if not _is_plain(source, form, further, given):
            # A further column may tell an event's risks apart.
            return attrs.evolve(form, totals_only=False)
    if "trial" in has:
        return None
    oasis = {**event, "sample_type": ["sampletype", *(["type"] if "summaryid" in has else [])]}
    if {"quantile", "eventid"} <= has:
        raise error("not-losses", f"{table} is a table of quantiles, which cannot be added up", _PERIOD_TABLE)
    if has & {"period", "periodno"} and has & {"sampleid", "sampletype", "summaryid", "periodweight"}:
        roles = {"trial": ["period", "periodno"], "weight": ["periodweight"], "sample_id": ["sampleid"], **oasis}
        roles["loss"] = ["meanloss", "loss", "mean"]
        if {"month", "day"} <= has or {"occmonth", "occday"} <= has:
            roles |= {field: [field, f"occ{field}"] for field in CALENDAR}
        return layout(f"an Oasis {'sample' if 'sampleid' in has else 'moment'} period loss table", roles)
    if {"eventid", "summaryid"} <= has and has & {"sampletype", "type"} and has & {"meanloss", "mean"}:
        roles = {**oasis, "rate": names.RATE, "loss": names.MEAN, "sd": names.SD, "exposure": names.EXPOSURE}
        roles |= {"sd_independent": names.SD_INDEPENDENT, "sd_correlated": names.SD_CORRELATED}
        return layout("an Oasis moment event loss table", roles, is_event_table=True)
    if {"atevent", "eventfrequency"} <= has and "trial" not in given and not has & set(names.TRIAL):
        roles = {**event, "rate": ["eventfrequency"], "loss": ["atevent"]}
        return attrs.evolve(layout("a CLIMADA impact table", roles, is_event_table=True), is_impact_table=True)
    if {"periodid", "eventid"} <= has:
        roles = {"trial": ["periodid"], **event, "date": ["eventdate", "lossdate", "date"], "weight": names.WEIGHT}
        return layout("a Moody's RMS period loss table", roles)
    if "eventid" in has and ("yearid" in has or {"year", "modelcode"} <= has):
        roles = {"trial": ["yearid", "year"], "model": names.MODEL, **event, "sequence": names.SEQUENCE}
        return layout("a Verisk year loss table", roles)
    is_by_type = "losstype" in has and (has <= _OPENQUAKE or bool(has & _OPENQUAKE_IDS))
    if {"eventid", "loss"} <= has and ("rupid" in has or is_by_type):
        roles = {"trial": ["year"], **event, "loss": ["loss"]}
        has_years = "year" in has and given.get("trial") != ""
        return layout("an OpenQuake event loss table", roles, is_event_table=not has_years)
    return None


def _is_plain(source: TableSource, form: Format, further: set[str], given: Collection[str]) -> bool:
    """Whether a table with Analyze Re's columns, and more, has events, dates or years of its own kind."""
    if "event" in given or further & {"event", "date", "month", *names.DATE}:
        return True
    ids = [each for each in as_text(source.head[form.roles["trial"]]).to_pylist() if each]
    return not any(re.fullmatch(r"(?!(19|20)\d\d\b)\d+([.,]0+)?", each.strip()) for each in ids)
