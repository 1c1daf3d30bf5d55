"""Random contracts and loss tables for property tests.

Amounts are small, with one decimal, so that totals often land exactly on a threshold that floats miss.
"""

from datetime import date, datetime, timedelta
from fractions import Fraction
from functools import cache

import numpy as np
from hypothesis import reject
from hypothesis import strategies as st

import helios_dsl as helios
from helios_dsl.terms.predicates import Value
from helios_dsl.terms.treaty import Row
from helios_dsl.text.numbers import decimal_text

RISK, OCCURRENCE, TRIAL = range(3)
PERILS = ("wind", "quake", "fire")
DAYS = tuple(
    date.fromisoformat(day)
    for day in ("2026-01-01", "2026-03-15", "2026-06-01", "2026-09-28", "2026-12-31", "2028-02-29")
)
PERIODS = ("", "", "period 2026-06-01 to 2027-05-31", "period 2026-03-01 to 2026-10-31")

TENTHS = [Fraction(n, 10) for n in (1, 2, 3, 7, 8, 10, 20, 30, 50, 100, 120, 200, 300)]

tenths = st.sampled_from(TENTHS)
amounts = tenths.map(decimal_text)
percents = st.sampled_from(["10%", "25%", "33.3%", "50%", "85%", "100%"])
counts = st.integers(1, 3)


def _maybe(strategy):
    return st.one_of(st.just(""), strategy)


def _text(template, *parts):
    return st.tuples(*parts).map(lambda values: template.format(*values))


layers = st.one_of(_text("{} xs {}", amounts, amounts), _text("xs {}", amounts), amounts)
limited_layers = st.one_of(_text("{} xs {}", amounts, amounts), amounts)
free_reinstatements = st.one_of(
    _text("{} free reinstatements", counts), st.sampled_from(["no reinstatements", "unlimited free reinstatements"])
)
paid_reinstatements = _text(
    "{}{}",
    st.one_of(
        _text("{} reinstatements at {}", counts, percents),
        _text("reinstatements 1@0%, {}@{}", counts, percents),
        _text("unlimited reinstatements at {}", percents),
    ),
    st.sampled_from(["", " pro rata as to time"]),
)
whole_occurrence_tests = st.sampled_from(
    [
        "where peril = wind",
        "where peril in (Quake, fire)",
        "where not (peril = fire or industry >= 3)",
        "during Jun 1 to Nov 30",
        "during Nov 1 to Mar 15",
        "during 2026-03-15 to 2026-09-28",
    ]
)
row_tests = st.sampled_from(["where line = a", "where line != a and sum_insured > 2", "where member not in (1, 3)"])


def _options(*more):
    caps = [_text("occurrence limit {}", amounts), _text("aad {}", amounts), _text("aal {}", amounts), *more]
    chosen = st.tuples(*(st.one_of(st.just(""), st.just(""), option) for option in caps))
    return chosen.map(lambda parts: f" with {' and '.join(filter(None, parts))}" if any(parts) else "")


@cache
def _terms(resolution):
    """Terms that may be applied at this resolution, each with the resolution of what it pays."""
    choices = [
        (_text("aggregate {}", layers), TRIAL),
        (_text("running aggregate {}", layers), resolution),
        (_text("share {}", percents), resolution),
        (st.just("scale 110%"), resolution),
    ]
    if resolution <= OCCURRENCE:
        choices += [
            (_text("occurrence {}", layers), OCCURRENCE),
            (_text("occurrence {}{}", limited_layers, _options(free_reinstatements)), OCCURRENCE),
            (_text("occurrence {} part of 30 xs {}", amounts, amounts), OCCURRENCE),
            (_text("share {}{}", percents, _options()), resolution),
            (
                _text("franchise {}{}{}", _maybe(st.just("over ")), amounts, _maybe(_text(" pays {}", amounts))),
                OCCURRENCE,
            ),
            (_text("from occurrence {}", counts), OCCURRENCE),
            (_text("{} {} occurrences", st.sampled_from(["first", "largest"]), counts), OCCURRENCE),
            (_text("aggregate {} per peril", layers), TRIAL),
        ]
    if resolution == RISK:
        choices += [
            (
                _text(
                    "risk {}{}{}", limited_layers, _maybe(st.just(" per member, line")), _options(free_reinstatements)
                ),
                RISK,
            ),
            (_text("occurrence {} with at least {} risks", layers, counts), OCCURRENCE),
            (_text("aggregate {} per member", layers), TRIAL),
            (_text("surplus {} lines of {} by sum_insured{}", counts, amounts, _options()), RISK),
            (st.just("share column ceded_pct"), RISK),
        ]
    return st.one_of([st.tuples(text, st.just(result)) for text, result in choices])


@st.composite
def _origins(draw, names, depth, terms):
    kinds = (
        ["subject"] * 4
        + ["column", "index"]
        + ["name", "net", "net"] * bool(names)
        + ["mix", "allocated"] * (depth > 0)
    )
    kind = draw(st.sampled_from(kinds))
    if kind in ("name", "net"):
        chosen = draw(st.lists(st.sampled_from(sorted(names)), min_size=1, max_size=1 + (kind == "net"), unique=True))
        listed = ", ".join(draw(st.sampled_from(["", "", "deemed "])) + name for name in chosen)
        return ("net of " if kind == "net" else "") + listed, max(names[name] for name in chosen)
    if kind == "mix":
        (left, one), (right, other) = (draw(chains(names, depth - 1, terms)) for _ in range(2))
        template = draw(
            st.sampled_from(["(({}) + ({}))", "(({}) - ({}))", "lesser of (({}), ({}))", "greater of (({}), ({}))"])
        )
        return template.format(left, right), max(one, other)
    if kind == "allocated":
        return f"allocated ({draw(chains(names, depth - 1, terms))[0]})", RISK
    return {
        "subject": ("subject", RISK),
        "column": ("column alae", RISK),
        "index": ("event column industry", OCCURRENCE),
    }[kind]


@st.composite
def chains(draw, names=None, depth=1, terms=_terms):
    """A chain's text and resolution. `names` gives the resolution of each contract that it may read."""
    text, resolution = draw(_origins(names or {}, depth, terms))
    if resolution < TRIAL and draw(st.integers(0, 3)) == 0:
        text += " " + draw(whole_occurrence_tests if resolution else st.one_of(whole_occurrence_tests, row_tests))
    for _ in range(draw(st.integers(0, 2))):
        term, resolution = draw(terms(resolution))
        text = f"{term} on {text}"
    return text, resolution


@st.composite
def _clauses(draw, has_part):
    basis = " for the part" if has_part else ""
    corridor = draw(_maybe(st.just(" loss corridor 50% to 80%")))
    side = draw(st.sampled_from([" before corridor", " after corridor"])) if corridor else ""
    optional = [
        _text(" minimum and deposit premium {}" + basis, amounts),
        st.sampled_from([" commission 30%", " commission sliding 35% at 55% to 30% at 60% to 20% at 100%" + side]),
        st.just(" profit commission 20% after 10% expenses"),
        st.just(" loss ratio cap 150%"),
        st.sampled_from([" brokerage 10%", " brokerage 10% and 5% on reinstatements"]),
        st.just(" no claims bonus 10%"),
    ]
    return f" premium {draw(amounts)}{basis}{corridor}" + "".join(draw(_maybe(clause)) for clause in optional)


@st.composite
def contract_files(draw):
    """A file of one year that compiles, with any of the terms, starts and clauses that `treaties` does not add."""
    lines, names = [draw(st.sampled_from(PERIODS))], {}
    for index in range(draw(counts)):
        name = f"c{index}"
        text, resolution = draw(chains(names))
        reinstated = resolution < TRIAL and draw(st.integers(0, 3)) == 0
        if reinstated:
            kind = draw(st.sampled_from(["occurrence", "risk"])) if resolution == RISK else "occurrence"
            options = draw(_options()).replace(" with ", " and ")
            text = f"{kind} {draw(limited_layers)} with {draw(paid_reinstatements)}{options} on {text}"
            resolution = RISK if kind == "risk" else OCCURRENCE
        if reinstated and draw(st.booleans()):
            text += " premium 20% rate on line"
        elif (reinstated or draw(st.booleans())) and ") - (" not in text:
            text += draw(_clauses("part of" in text))
        lines.append(f"contract {name} = {text}{draw(_maybe(_text(' placed {}', percents)))}")
        if reinstated and " premium " in text and draw(st.booleans()):
            lines.append(f"contract {name}_protection = share 50% on {name}.reinstatement_premium")
        names[name] = resolution
    if draw(st.integers(0, 5)) == 0:
        lines += [f"programme whole = {', '.join(names)}", "programme least_cover = c0"]
    return "\n".join(filter(None, lines))


# The resolution of an amount for the whole of a term, where TRIAL stands for that of a year.
TERM = 3
# Each period, with its count of years and some dates that a contract may have within it.
TERMS = {
    "2026-06-01 to 2027-05-31": (1, ["2026-09-01 to 2027-03-15"]),
    "2027-01-01 to 2028-12-31": (2, ["2027-01-01 to 2027-12-31", "2027-06-02 to 2028-06-01"]),
    "2026-06-01 to 2029-05-31": (3, ["2027-06-01 to 2028-02-29", "2028-03-01 to 2029-02-28"]),
}
event_tests = st.sampled_from(["(peril = wind)", "(peril in perils)", "(industry >= 3)", "(reported > 2027-03-01)"])
index_clauses = _text(
    "{}index column wages base {}",
    st.sampled_from(["", "10% franchise ", "25% excess "]),
    st.sampled_from(["100", "column first_wages"]),
)
_period = _text("{} hours{}", st.sampled_from([1, 5, 24, 72]), st.sampled_from(["", " divisible", " divisible"]))
hours_clauses = st.one_of(
    _period, _text("{} for {}", _period, event_tests), _text("{} for {} and {}", _period, event_tests, _period)
)
warranties = _text("at least {} risks{}", counts, st.sampled_from(["", " per member", " per member, line"]))


def _treaty_options(*more, first=None):
    sublimits = [_text(name + " {} for {}", amounts, event_tests) for name in ("occurrence limit", "aal")]
    options = _options(*sublimits, _text("term limit {}", amounts), *more)
    return options if first is None else _text(" with {}{}", first, options.map(lambda x: x.replace("with", "and")))


@cache
def _treaty_terms(resolution):
    """As `_terms`, with those of casualty, catastrophe and multi-year treaties."""
    choices = [(_text("aggregate {} for the term", layers), TERM), (_text("share {}", percents), resolution)]
    if resolution <= TRIAL:
        choices += [
            (_text("running aggregate {} for the term", layers), resolution),
            (_text("aggregate {} with term limit {}", layers, amounts), TRIAL),
        ]
    if resolution <= OCCURRENCE:
        choices += [
            (_text("occurrence {}{}", limited_layers, _treaty_options(free_reinstatements)), OCCURRENCE),
            (_text("share {}{}", percents, _treaty_options()), resolution),
            (_text("occurrence column policy_limit xs {}{}", amounts, _treaty_options()), OCCURRENCE),
            (_text("sliding payout 1 at {} to 5 at 2", st.sampled_from(["0.3", "0.8", "3"])), OCCURRENCE),
            (_text("aggregate {} per peril for the term", layers), TERM),
            (st.just("share 100% where reported <= 2027-03-01 or peril not in perils"), resolution),
        ]
    if resolution == RISK:
        per = _maybe(st.just(" per member"))
        choices += 2 * [
            (_text("occurrence {}{}", layers, _treaty_options(warranties, first=hours_clauses)), OCCURRENCE),
            (_text("occurrence {}{}", layers, _treaty_options(warranties, first=index_clauses)), OCCURRENCE),
            (_text("risk {}{}{}", layers, per, _treaty_options(first=index_clauses)), RISK),
            (_text("risk column policy_limit xs column deductible{}{}", per, _treaty_options()), RISK),
            (_text("aggregate {}{} with {}", layers, per, index_clauses), TRIAL),
        ]
    own = st.one_of([st.tuples(text, st.just(result)) for text, result in choices])
    return own if resolution == TERM else st.one_of(own, own, _terms(resolution))


@st.composite
def _treaty_clauses(draw, is_reinstated, years):
    swing = _text(" swing premium {}125% of recovery minimum 1 maximum 7", _maybe(st.just("0.3 plus ")))
    corridor = _maybe(st.just(" loss corridor 50% to 80% retained 40%"))
    flat = _text(" premium {}{}", amounts, corridor)
    deficits = [
        "",
        " deficit brought forward 0.7",
        *[" deficit brought forward 1 deficit carried forward"] * (years > 1),
    ]
    optional = [
        _text(" additional premium 40% of recovery above {} maximum 3", amounts),
        st.just(" brokerage 10%"),
        _text(" profit commission 20% after 10% expenses{}", st.sampled_from(deficits)),
    ]
    return draw(flat if is_reinstated else st.one_of(flat, swing)) + "".join(draw(_maybe(x)) for x in optional)


@st.composite
def treaties(draw):
    """A file that compiles, and its count of years. Between them these use every clause that `contract_files` lacks."""
    period = draw(st.sampled_from(sorted(TERMS)))
    (years, own_dates), has_expenses = TERMS[period], draw(st.booleans())
    lines, names = [f"period {period}", "let perils = [Quake, fire]"], {}
    for index in range(draw(counts)):
        text, resolution = draw(chains(names, terms=_treaty_terms))
        if is_reinstated := resolution < TRIAL and draw(st.integers(0, 3)) == 0:
            text = f"occurrence {draw(limited_layers)}{draw(_treaty_options(first=paid_reinstatements))} on {text}"
            resolution = OCCURRENCE
        if has_expenses:
            ways = ["column costs included", "column costs pro rata in addition", *["excluded"] * (index > 0)]
            text += f" expenses {draw(st.sampled_from(ways))}"
        if draw(st.integers(0, 3)) == 0:
            attaching = "" if "as to time" in text else draw(_maybe(st.just(" for risks attaching by policy_start")))
            text += f" effective {draw(st.sampled_from(own_dates))}{attaching}"
        if is_reinstated or (resolution < TERM and "part of" not in text and draw(st.booleans())):
            text += draw(_treaty_clauses(is_reinstated, years))
        lines.append(f"contract c{index} = {text}{draw(_maybe(st.just(' placed 85%')))}")
        names[f"c{index}"] = resolution
    text = "\n".join(lines)
    try:
        helios.compile(text)
    except helios.HeliosError:
        # Not every clause goes with every other.
        reject()
    return text, years


def _number(amount):
    return Value(decimal_text(Fraction(amount)), Fraction(amount))


@st.composite
def years(draw, most_rows=7):
    """One trial's rows, in no order. `peril` and `industry` are the same on all the rows of an event."""
    events = draw(st.lists(st.tuples(st.sampled_from(PERILS), tenths), min_size=4, max_size=4))
    rows = []
    for _ in range(draw(st.integers(0, most_rows))):
        event = draw(st.integers(0, 3))
        cells = {
            "peril": Value(events[event][0]),
            "industry": _number(events[event][1]),
            "line": Value(draw(st.sampled_from("abA"))),
            "member": _number(draw(counts)),
            "sum_insured": _number(draw(st.sampled_from([0, 1, 3, 10, 40]))),
            "ceded_pct": _number(draw(st.sampled_from(["0", "0.3", "1"]))),
            "alae": _number(draw(tenths)),
        }
        rows.append(
            Row(draw(st.one_of(tenths, tenths, st.just(Fraction(0)))), cells, event, draw(st.sampled_from(DAYS)))
        )
    return rows


tables = st.lists(years(), min_size=1, max_size=4).filter(any)


def timed_year(random):
    """One year's rows for `treaties`. Each event's lie within some days, and agree in what a test or a layer reads.

    They come from a seeded `Random`, since Hypothesis is slow to draw so many cells.
    """
    rows, days, pick = [], [*DAYS, date(2027, 3, 1), date(2027, 6, 2)], random.choice
    for event in range(random.randint(0, 3)):
        start = datetime.combine(pick(days), datetime.min.time())
        common = {"peril": Value(pick(PERILS))}
        common |= {key: Value(pick(days).isoformat()) for key in ("reported", "policy_start")}
        common |= {key: _number(pick(TENTHS)) for key in ("industry", "policy_limit", "deductible")}
        for _ in range(random.randint(1, 4)):
            moment = start + timedelta(hours=pick([0, 1, 4, 5, 23, 24, 30, 72, 80, 200]), minutes=pick([0, 59]))
            cells = {
                "line": Value(pick("abA")),
                "member": _number(random.randint(1, 3)),
                "sum_insured": _number(pick([0, 1, 3, 10, 40])),
                "ceded_pct": _number(pick(["0", "0.3", "1"])),
                "alae": _number(pick(TENTHS)),
                "wages": _number(pick([80, 99, 100, 110, 125, 150])),
                "first_wages": _number(pick([90, 100])),
                "costs": pick([_number(0), Value(""), *map(_number, TENTHS[::3])]),
            }
            time = 3600 * moment.hour + 60 * moment.minute
            rows.append(Row(pick([*TENTHS, Fraction(0), Fraction(0)]), common | cells, event, moment.date(), time))
    random.shuffle(rows)
    return rows


def as_losses(table, order=None):
    """A list of years as a loss table, with its rows in this order."""
    rows = [(trial, row) for trial, year in enumerate(table, 1) for row in year]
    rows = rows if order is None else [rows[index] for index in order]

    def column(key):
        cells = [row.cells[key] for _, row in rows]
        return np.array([cell.text or np.nan if cell.number is None else float(cell.number) for cell in cells])

    return helios.Losses.from_arrays(
        trial=[trial for trial, _ in rows],
        loss=[float(row.loss) for _, row in rows],
        event=[row.event for _, row in rows],
        date=[np.datetime64(row.day, "s") + row.time for _, row in rows],
        columns={key: column(key) for key in rows[0][1].cells},
        trials=len(table),
    )
