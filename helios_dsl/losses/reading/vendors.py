"""The layouts of catastrophe models' output, what two of them need mended, and the files beside them."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date

import attrs
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from helios_dsl.diagnostics import Diagnostic, error, note
from helios_dsl.losses.currency import StatedCurrency
from helios_dsl.losses.reading import names
from helios_dsl.losses.reading.cells import Array, TableSource, as_text, flags
from helios_dsl.losses.reading.census import whole_numbers
from helios_dsl.losses.reading.options import ReadOptions
from helios_dsl.losses.reading.schema import CALENDAR, Format
from helios_dsl.losses.reading.table import Dialect, Table
from helios_dsl.losses.reading.units import named_currencies

_PERIOD_TABLE = "give the run's period loss table (splt or mplt)"
_ANALYZE_RE = {"trial", "trialid", "eventid", "loss", "day", "sequence"}
_ANALYZE_RE |= {"reinstatementpremium", "reinstatementbrokerage"}
_OPENQUAKE = {"eventid", "loss", "losstype", "year", "variance"}
# A claims list may have a `loss_type` too, but none of these.
_OPENQUAKE_IDS = {"aggid", "rlzid", "sesid"}
# With one of these, a row is a risk and not an event's total.
_RISKS = {"locationid", "locid", "locnumber", "location", "riskid", "policyid", "contractid", "accnumber"}
# CLIMADA writes these once, on the first row, and they hold for every event.
_FACTS = ("haztype", "taghazard", "unit", "frequencyunit")
_NOT_BY_EVENT = ("tagexposure", "tagimpactfunc", "totvalue", "aaiagg", "eaiexp", "explat", "explon", "expcrs")
_YEARLY = ("", "1/year", "1/yr", "1/y", "1/a", "annual", "yearly")
_INVESTIGATION_TIME = re.compile(r"\binvestigation_time=(\d+)")
# With no investigation time to go by, years so bunched must be less likely than this.
_CHANCE = 1e-3


def refuse_other_files(columns: Sequence[str], table: str) -> None:
    """Says what a table with no trial, or no loss, really is, if it is another of a model's files."""
    has, hint = set(map(names.squash, columns)), _PERIOD_TABLE
    if "returnperiod" in has:
        what = "an exceedance curve, which is a result and not a table of losses"
    elif "reinsnumber" in has:
        what, hint = "a part of an OED reinsurance programme", "turn it into a contract with `helios import oed`"
    elif has <= {"periodno", "period", *names.WEIGHT} and len(has) == 2:
        what, hint = "a list of periods' weights", f"{hint}, which has them too"
    elif {"summaryid", "meanloss"} <= has and "eventid" not in has:
        what = "an Oasis average loss table, which is a result"
    elif {"eventid", "sampleid"} <= has:
        what = "an Oasis sample event loss table, which has no periods or rates to give a yearly figure"
        hint += ", or its melt with --rates FILE"
    elif {"lossgul", "lossil"} <= has:
        what = "an Oasis summary by location, which has no trials or events"
        hint += ", or add the columns trial and event"
    elif {"portnumber", "accnumber"} <= has and not any(name.startswith("loss") for name in has):
        what, hint = "an OED exposure file", "give the losses that a model made from it"
    else:
        return
    raise error("not-losses", f"{table} is {what}", hint)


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
        form = layout("an OpenQuake event loss table", roles, is_event_table=not has_years)
        return attrs.evolve(form, needs_effective_time=True)
    return None


def _is_plain(source: TableSource, form: Format, further: set[str], given: Collection[str]) -> bool:
    """Whether a table with Analyze Re's columns, and more, has events, dates or years of its own kind."""
    if "event" in given or further & {"event", "date", "month", *names.DATE}:
        return True
    ids = [each for each in as_text(source.head[form.roles["trial"]]).to_pylist() if each]
    return not any(re.fullmatch(r"(?!(19|20)\d\d\b)\d+([.,]0+)?", each.strip()) for each in ids)


def impact_events(table: Table, form: Format) -> tuple[Table, list[StatedCurrency]]:
    """The events alone, each with the table's facts and a calendar date, and the currency that `unit` states.

    CLIMADA's impact table sets lists of several lengths side by side: events, exposures and single facts.
    """
    if not len(table):
        return table, []
    facts = {name: table.column(name).spelled(0).strip() for name in names.matching(table.names, _FACTS)}
    for name in names.matching(facts, ["frequencyunit"]):
        if facts[name].casefold() not in _YEARLY:
            message = f"the rates of {table.origin.name} are not events a year: its {name} is {facts[name]!r}"
            raise error("bad-rate", message, f"convert the frequencies to yearly ones, and make {name} 1/year")
    own = (as_text(table.cells.table[name]) for name in form.named("event", "rate", "loss"))
    table = table.keep(np.any([flags(pc.not_equal(column, "")) for column in own], axis=0))
    dropped = set(names.matching(table.names, _NOT_BY_EVENT)) - set(form.roles.values())
    columns = {name: table.cells.table[name] for name in table.names if name not in dropped}
    columns |= {name: pa.repeat(pa.scalar(fact, pa.string()), len(table)) for name, fact in facts.items()}
    columns |= {name: _calendar_dates(columns[name]) for name in names.matching(columns, ["eventdate"])}
    stated = [
        StatedCurrency(spelled, f"in column {name} of {table.origin.name}")
        for name in names.matching(facts, ["unit"])
        for spelled, _ in named_currencies(facts[name])
    ]
    return Table(table.cells._replace(table=pa.table(columns)), table.dialect), stated


def _calendar_dates(ordinals: Array) -> Array:
    """Day numbers as dates, where day 1 is 1 January of the year 1. A cell that is no such day stays as it is."""

    def spelled(cell: str) -> str:
        try:
            return date.fromordinal(int(cell.removesuffix(".0"))).isoformat()
        except (ValueError, OverflowError):
            return cell

    return pa.array(map(spelled, as_text(ordinals).to_pylist()), pa.string())


def restarted_years(source: TableSource, form: Format, options: ReadOptions) -> Diagnostic | None:
    """A note that the years are set aside, if they cover only the first of several event sets.

    Older versions of OpenQuake draw each event's year from 1 to the investigation time, whichever set and realisation
    it is in. Later ones draw it from the whole effective time. The draw is uniform, so the events and their rates say
    all that it does.
    """
    if not (form.needs_effective_time and options.trials and len(columns := form.named("trial", "event")) == 2):
        return None
    if "trial" in options.columns or options.trial_range:
        return None
    last, events = 0, 0
    for cells, _ in source.chunks(form.request(columns)):
        if cells.size:
            last = max(last, int(whole_numbers(Table(cells, Dialect()), columns[0]).max()))
            events += pc.count_distinct(cells.table[columns[1]]).as_py()
        if 2 * last > options.trials:
            return None
    if stated := _INVESTIGATION_TIME.search((source.members or [source])[0].title):
        restarts = 0 < last <= int(stated[1]) < options.trials
    else:
        restarts = last > 0 and (last / options.trials) ** events < _CHANCE
    if not restarts:
        return None
    message = (
        f"column {columns[0]} of {source.name} stops at {last:,} of the {options.trials:,} years, "
        "since it starts again in each event set, so it is set aside"
    )
    return note("restarted-years", message, f"--column trial={columns[0]} takes the years as they are")
