"""Recognising a table by its columns, and giving them their roles."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence

import attrs

from helios_dsl.diagnostics import Diagnostic, HeliosError, error, listed, nearest, note, warning
from helios_dsl.diagnostics.keywords import for_the_caller
from helios_dsl.losses.reading import names
from helios_dsl.losses.reading.cells import TableSource, as_text
from helios_dsl.losses.reading.names import flag
from helios_dsl.losses.reading.numerals import read_numerals
from helios_dsl.losses.reading.options import EVENT_ROLES, TRIAL_ROLES, ReadOptions
from helios_dsl.losses.reading.row_times import timing_columns
from helios_dsl.losses.reading.schema import CALENDAR, Format
from helios_dsl.losses.reading.tidy import scale_warning
from helios_dsl.losses.reading.units import labelled_currencies, scale_in
from helios_dsl.losses.reading.vendors import refuse_other_files, vendor_format
from helios_dsl.terms.predicates import column_key
from helios_dsl.text.dates import spelling_of

# What becomes of a column that looks as if it had a role, but was not given it.
_UNUSED = {
    "event": ((*names.EVENT, "catid", "catcode", "eventname"), "each row is its own occurrence"),
    "date": (("date", *names.DATE), "the rows have no dates"),
    "sequence": (names.SEQUENCE, "occurrences are in the order of the file"),
    "weight": ((*names.WEIGHT, "w", "wt", "wgt"), "all trials weigh the same"),
}
_FIGURES = re.compile(r"\d{4}|^[\d.,]+$|\d+[-/.]\w+[-/.]\d+")
_OF_AN_EVENT = re.compile(
    r".*(?:loss|exposure|variance|premium|brokerage|weight)|sd|standarddeviation|(?:rup|ses|rlz)id|magnitude"
    r"|event(?:name|description)|(?:occ)?(?:year|month|day|hour|minute)|sequence"
)
_SDS = ("sd", "sd_independent", "sd_correlated")
_SPREAD = re.compile(r"^(?:sd|std|cv$|cov$)|(?:sd|sigma)$|stdd?ev|deviation|varia(?:nce|tion)")


class _Roles:
    """The roles found so far. The user's come first, and an empty name keeps a role unfilled."""

    def __init__(self, source: TableSource, options: ReadOptions) -> None:
        self.source = source
        named = (*filter(None, options.columns.values()), *options.select)
        columns = names.find_columns(named, source.names, source.name)
        self.given = {role: name and columns[name] for role, name in options.columns.items()}
        self.select = {columns[name]: values for name, values in options.select.items()}
        self.found = {role: name for role, name in self.given.items() if name}

    def candidates(self, role: str, spellings: Iterable[str]) -> list[str]:
        if role in self.found or role in self.given:
            return [self.found[role]] if role in self.found else []
        return names.matching([name for name in self.source.names if name not in self.found.values()], spellings)

    def fill(self, role: str, *choices: Sequence[str]) -> None:
        """From the first of these lists of spellings that any column has."""
        for spellings in ((role.replace("_", ""),), *choices):
            found = self.candidates(role, spellings)
            if found := [name for name in found if column_key(name) == role] or found:
                if role == "loss" and "loss" not in spellings[:1] and names.squash(found[0]) in names.LOSS:
                    found += [name for name in self.source.names if name not in found and names.is_a_loss(name)]
                if len(found) > 1:
                    message = f"the {role} in {self.source.name} could be column {listed(found, 'or')}"
                    raise error("ambiguous-column", message, f"choose one, as in {flag('column', role, found[0])}")
                self.found[role] = found[0]
                return


def recognise(source: TableSource, options: ReadOptions) -> Format:
    roles = _Roles(source, options)
    if form := vendor_format(source, roles.given):
        kept = {role: name for role, name in form.roles.items() if role not in roles.given}
        if "date" in roles.given:
            kept = {role: name for role, name in kept.items() if role not in CALENDAR}
        if roles.given.keys() & set(_SDS):
            # The user's SD, whole or in parts, replaces the layout's other kind.
            other = _SDS[1:] if "sd" in roles.given else _SDS[:1] if roles.found.keys() & set(_SDS) else ()
            kept = {role: name for role, name in kept.items() if role not in other}
        roles.found = kept | roles.found
        roles.fill("loss", (*names.LOSS, *names.MEAN))
        _refuse_mixed_perspectives(source)
    else:
        form = _by_common_names(roles, options)
    if not form.is_event_table:
        _fill_month_and_day(roles, form)
    found, select = roles.found, roles.select
    if options.trials == 1 and not (form.is_event_table or found.keys() & {"trial", "date"}):
        refuse_other_files(source.names, source.name)
        form = attrs.evolve(form, title="a list of one year's losses", is_one_year=True)
    has = {
        "loss": "loss" in found,
        "trial": form.is_event_table or form.is_one_year or found.keys() & {"trial", "date"},
    }
    if missing := [role for role in has if not has[role]]:
        raise HeliosError(each for role in missing for each in _missing(source, found, role).diagnostics)
    # Beside `Loss (USD)`, a currency column gives each claim's original currency.
    units = labelled_currencies(source, found["loss"])
    if column_key(found["loss"]) not in units or not all(
        labelled_currencies(file, found["loss"]).get(column_key(found["loss"])) for file in source.members
    ):
        roles.fill("currency", names.CURRENCY)
    watched = names.matching(source.names, (*names.DIMENSIONS, *names.VALUATION))
    if "trial" not in found and not form.is_event_table:
        # In a claims list that is the cause of loss.
        watched = [name for name in watched if names.squash(name) != "losstype"]
    if "event" in found and not form.is_event_table:
        # Two models may use the same event ids.
        watched += names.matching(source.names, names.MODEL)
    if "currency" not in roles.given:
        watched += names.matching(source.names, names.CURRENCY)
    form = attrs.evolve(
        form,
        roles=found,
        select=select,
        units=units,
        timing=timing_columns(source.names, found),
        lists_occurrences=form.totals_only and "event" not in roles.given and _has_only_totals(roles, form),
        events_declined=roles.given.get("event") == "",
        dimensions=tuple(name for name in form.dimensions if name not in select),
        watched=tuple(name for name in watched if name not in (*select, *form.dimensions, *found.values())),
    )
    _check_options(form, options, source.name)
    return attrs.evolve(form, notes=(_described(form, source.name), *_warnings(form, roles, options)))


def _has_only_totals(roles: _Roles, form: Format) -> bool:
    """Whether every column has a role, is chosen from, or is one more figure of a whole event."""
    known = {*roles.found.values(), *roles.select, *form.dimensions}
    return all(name in known or _OF_AN_EVENT.fullmatch(names.squash(name)) for name in roles.source.names)


def _by_common_names(roles: _Roles, options: ReadOptions) -> Format:
    if any(names.squash(name) == "trial" for name in roles.candidates("trial", ["trial"])):
        for role in ("trial", "event", "date", "sequence"):
            roles.fill(role)
        _set_aside_remarks(roles)
        roles.fill("loss", (*names.LOSS, *names.MEAN))
        return Format(title="a plain table", roles={})
    if _is_event_table(roles, options):
        roles.fill("rate", names.RATE)
        roles.fill("loss", (*names.MEAN, *names.LOSS))
        roles.fill("event", ["eventid"], ["id"], names.EVENT)
        _refuse_curve(roles)
        roles.fill("exposure", names.EXPOSURE)
        if "sd" not in roles.given:
            roles.fill("sd_independent", names.SD_INDEPENDENT)
            roles.fill("sd_correlated", names.SD_CORRELATED)
        if not roles.found.keys() & {"sd_independent", "sd_correlated"}:
            roles.fill("sd", names.SD)
        dimensions = tuple(names.matching(roles.source.names, names.DIMENSIONS))
        kind = "a Moody's RMS" if names.matching(roles.source.names, ["perspvalue"]) else "an"
        return Format(title=f"{kind} event loss table", roles={}, is_event_table=True, dimensions=dimensions)
    roles.fill("loss", (*names.LOSS, *names.MEAN))
    roles.fill("date", names.DATE)
    roles.fill("event", names.EVENT)
    roles.fill("sequence")
    if years := roles.candidates("trial", names.TRIAL):
        _set_aside_remarks(roles)
    if "date" not in roles.found or "trial" in roles.given or not all(_repeats_dates(roles, name) for name in years):
        roles.fill("trial", names.TRIAL)
    return Format(title="a plain table" if "trial" in roles.found else "a dated claims list", roles={})


def _set_aside_remarks(roles: _Roles) -> None:
    """Beside a year, a date column that opens with only words, such as `12-14Sep` or `spring`, is an attribute."""
    if "date" not in roles.found or "date" in roles.given or not roles.source.has_text(roles.found["date"]):
        return
    cells = [cell.strip() for cell in as_text(roles.source.head[roles.found["date"]]).to_pylist()]
    # With a year of its own, or a figure alone, a cell is a date to be read or refused.
    if len(set(cells) - {""}) > 1 and not any(spelling_of(cell) or _FIGURES.search(cell) for cell in cells):
        del roles.found["date"]


def _fill_month_and_day(roles: _Roles, form: Format) -> None:
    month, day = (
        next(iter(names.matching(roles.source.names, [start + field for start in ("", "event", "loss")])), None)
        for field in ("month", "day")
    )
    if not month or not day or {month, day} & set(roles.given.values()):
        return
    months, days = (read_numerals(as_text(roles.source.head[name]), "point").values for name in (month, day))
    if roles.found.get("sequence") == day:
        if (days > 31).any():
            # It is a day of the year.
            return
        del roles.found["sequence"]
    if (roles.found.keys() | roles.given.keys()) & {"date", "day"}:
        return
    # Beside a column named trial they are attributes, unless they are sound and nothing else gives an order.
    is_plain = not form.is_period_table and names.matching([roles.found.get("trial", "")], ["trial"])
    if not is_plain or ("sequence" not in roles.found and ((months >= 1) & (days >= 1) & (days <= 31)).all()):
        roles.found |= {"month": month, "day": day}


def _refuse_curve(roles: _Roles) -> None:
    """A list of events may give their return periods too, but then it has their ids."""
    marks = names.matching(roles.source.names, names.EXCEEDANCE)
    if marks and "rate" in roles.found and "rate" not in roles.given and "event" not in roles.found:
        raise error(
            "not-losses",
            f"{roles.source.name} has the column {marks[0]} and no event ids, so it looks like an exceedance curve, "
            "whose frequencies each count all the larger losses too",
            f"give the losses behind it; if each row is one event, use {flag('column', 'rate', roles.found['rate'])}",
        )


def _is_event_table(roles: _Roles, options: ReadOptions) -> bool:
    if "rate" in roles.found or options.rates is not None:
        return True
    rates = roles.candidates("rate", names.RATE)
    times = roles.candidates("trial", names.TRIAL) + roles.candidates("date", ("date", *names.DATE))
    if rates and times and not roles.found.keys() & {"trial", "date"}:
        raise error(
            "ambiguous-column",
            f"{roles.source.name} has both {rates[0]} and {times[0]}: it could be a table of events or of years",
            f"for events at yearly rates use {flag('column', 'rate', rates[0])}; otherwise use --column rate=",
        )
    return not times and bool(rates or names.matching(roles.source.names, ("perspvalue", *names.SD_INDEPENDENT)))


def _repeats_dates(roles: _Roles, name: str) -> bool:
    """Whether a column beside the dates tells no more than they do. If it may be the trial or may not, ask."""
    years, dates = (as_text(roles.source.head[column]).to_pylist() for column in (name, roles.found["date"]))
    pairs = [(year, date) for year, date in zip(years, dates, strict=True) if year[:1].isdigit()]
    are_years = all(re.match(r"(19|20)\d\d", year) for year, _ in pairs)
    if not are_years and not names.squash(name).startswith("period"):
        return False
    for year, date in pairs:
        if not are_years or ((spelling := spelling_of(date)) and not {year[:4], year[2:4]} & set(spelling.fields)):
            raise error(
                "ambiguous-column",
                f"in {roles.source.name} a row dated {date} has the {name} {year}, so either could give its trial",
                f"use {flag('column', 'trial', name)}, or --column trial= to cut the dates into contract years",
            )
    return True


def _refuse_mixed_perspectives(source: TableSource) -> None:
    found = (re.match(r"(?i)(gul|il|ri)_S\d+", os.path.basename(file)) for file in source.files)
    if len(runs := sorted({match[0] for match in found if match})) > 1:
        message = f"{source.name} holds several views of one Oasis run, which must not be added: {listed(runs)}"
        raise error("mixed-tables", message, "name one file")


def _missing(source: TableSource, found: dict[str, str], role: str) -> HeliosError:
    refuse_other_files(source.names, source.name)
    like = nearest(role, [name for name in source.names if name not in found.values()], most=1, cutoff=0.5)
    hint = f"name it, as in {flag('column', role, like[0] if like else 'NAME')}"
    if role == "trial":
        hint += "; or use --column date=NAME for a claims list, or --column rate=NAME or --rates FILE for events"
        hint += "; if the losses are all of one year, use --trials 1"
    wanted = "loss" if role == "loss" else "trial, date or rate"
    taken = {name: f"{name} (the {other})" for other, name in found.items() if column_key(name) != other}
    columns = listed((taken.get(name, name) for name in source.names), most=30)
    message = f"{source.name} has no {wanted} column; its columns are {columns}"
    return error("missing-column", message, hint)


def _check_options(form: Format, options: ReadOptions, table: str) -> None:
    what = f"{table} is {form.title}"
    unused = TRIAL_ROLES if form.is_event_table else EVENT_ROLES if "trial" in form.roles else (*EVENT_ROLES, "weight")
    for role in unused:
        if options.columns.get(role):
            raise error("bad-option", f"{what}, which has no role {role}", f"leave the role {role} out of --column")
    if options.columns.get("sd") and form.named("sd_independent", "sd_correlated"):
        raise error("bad-option", "an SD is given both whole and in parts", "use the role sd, or the other two")
    samples = form.named("sample_id", "sample_type")
    if options.sample and not samples:
        raise error("bad-option", f"{what}, which has no samples to choose from", "leave out --sample")
    if chosen := [name for name in samples if name in form.select]:
        raise error(
            "bad-option",
            for_the_caller(f"{chosen[0]} cannot be chosen with --select"),
            "use --sample mean or --sample samples",
        )
    if options.trial_range and (form.is_event_table or form.is_one_year):
        raise error("bad-option", f"{what}, which has no trials to choose from", "leave out --trial-range")
    if options.rates is not None and not form.is_event_table:
        raise error("bad-option", f"{what}, which takes no rates", "leave out --rates")
    if len(set(form.roles.values())) < len(form.roles):
        name = next(name for name in form.roles.values() if list(form.roles.values()).count(name) > 1)
        both = listed(role for role in form.roles if form.roles[role] == name)
        raise error("bad-option", f"column {name} has the roles {both}", "give each role its own column with --column")


def _lacks_sd(form: Format) -> bool:
    return "sd" not in form.roles and len(form.named("sd_independent", "sd_correlated")) < 2


def _described(form: Format, table: str) -> Diagnostic:
    shown = ("trial", "event", "date", "sequence", "weight", *EVENT_ROLES, "loss")
    words = {"sd": "SD", "sd_independent": "independent SD", "sd_correlated": "correlated SD"}
    renamed = [
        f"{form.roles[r]} as the {words.get(r, r)}" for r in shown if r in form.roles and column_key(form.roles[r]) != r
    ]
    if "day" in form.roles:
        renamed.append(f"the date from {listed(form.named('month', 'day'))}")
    return note("table-format", f"read {table} as {form.title}" + (f", with {listed(renamed)}" if renamed else ""))


def _warnings(form: Format, roles: _Roles, options: ReadOptions) -> Iterator[Diagnostic]:
    table = roles.source.name
    if form.is_period_table and not options.repeats and names.matching(form.named("date"), ["lossdate"]):
        message = f"{table} is dated by {form.roles['date']}, so each day of an event's losses is its own occurrence"
        yield warning("split-events", message, "--repeats merge joins them, and --repeats separate keeps them so")
    if form.is_event_table and "sd" not in roles.given:
        for name in roles.source.names:
            if name not in form.roles.values() and _SPREAD.search(names.squash(name)) and _lacks_sd(form):
                message = f"column {name} of {table} is only an attribute, so it adds no secondary uncertainty"
                hint = f"if it is an SD, use {flag('column', 'sd', name)} (or the role sd_independent or sd_correlated)"
                yield warning("unused-column", message, f"{hint}; to keep it so, use --column sd=")
    for role, (spellings, effect) in _UNUSED.items():
        if form.is_event_table or role in form.roles or (role == "weight" and "trial" not in form.roles):
            continue
        if role in ("date", "sequence") and form.named("date", "day"):
            continue
        if role == "sequence" and names.matching(roles.source.names, ["month"]):
            # The day beside it is one of the month, and so gives no order.
            continue
        for name in roles.candidates(role, spellings)[:1]:
            hint = f"to make it the {role}, use {flag('column', role, name)}; to keep it so, use --column {role}="
            yield warning("unused-column", f"column {name} of {table} is only an attribute, so {effect}", hint)
    if unit := scale_in(form.roles["loss"]):
        yield scale_warning(unit, table)
    last = roles.source.names[-1]
    if re.fullmatch(r"column \d+", last) and last not in form.roles.values():
        hint = "name it; if it holds the ends of amounts that were split at a comma, put quotes round them"
        yield warning("unnamed-column", f"{last} of {table} has values but no name", hint)
