"""Whole programmes on invented tables that are shaped like real ones, each beside the same work in plain numpy.

A baseline gives, for each result, the mean, the SD, the 200-year AEP, the 99.5% TVaR and, if it has one, the OEP.
"""

import numpy as np
import pyarrow as pa

W8 = """
period 2026-01-01 to 2026-12-31
contract homes = share 20% where line = homeowners premium 9M commission 30%
contract first_surplus = surplus 4 lines of 5M by sum_insured where line = commercial premium 16M commission 27.5%
contract working = risk 3M xs 2M with occurrence limit 9M on net of first_surplus where line = commercial premium 2M
contract lower = occurrence 30M xs 10M with 1 reinstatement at 100%
    on net of homes, first_surplus, working where peril != fire premium 26% rol placed 90%
contract upper = occurrence 60M xs 40M with 1 reinstatement at 100%
    on net of homes, first_surplus, working where peril != fire premium 9% rol
contract stop_loss = aggregate 15M xs 45M on net of homes, first_surplus, working, lower, upper premium 1.5M
"""
# Every contract pays expenses in addition, and the working layer is indexed.
W8_CASUALTY = W8.replace(" premium ", " expenses column alae pro rata in addition premium ").replace(
    "with occurrence limit", "with index column wages base 100 and occurrence limit"
)
W8_THREE_YEARS = W8.replace("2026-12-31", "2028-12-31")
W9 = """
contract main = occurrence 40M xs 20M with 1 reinstatement at 100% premium 30% rol
contract peak = occurrence 100M xs 60M with 1 reinstatement at 100% where peril in (wind, quake) premium 8% rol
contract coast = occurrence 15M xs 5M with aad 15M and aal 30M where region in (z0, z1, z2) and peril = wind premium 2M
contract frequency = aggregate 50M xs 120M on franchise 2M on net of main, peak, coast premium 5M
"""
KEYED = "contract each_line = risk 5M xs 2M per line"
TOWER = """
contract main = occurrence 40M xs 20M with 1 reinstatement at 100% premium 30% rol
contract peak = occurrence 100M xs 60M with 1 reinstatement at 100% premium 8% rol
"""
NEW_YEAR = np.datetime64("2026-01-01")


def _labels(names, codes):
    return pa.DictionaryArray.from_arrays(codes.astype(np.int32), names).cast(pa.string())


def claims(trials):
    """W8's rows: ten events a year in order of date, of which a fire hits one risk and others four."""
    random = np.random.default_rng(8)
    counts = random.poisson(10, trials)
    year = np.repeat(np.arange(trials), counts)
    # No two events of a year share a day, so that their order does not hang on that of the rows.
    gap, place = 365 // counts[year], np.arange(len(year)) - (np.cumsum(counts) - counts)[year]
    day = place * gap + random.integers(gap)
    peril = np.searchsorted([0.5, 0.8, 0.95], random.random(len(year)))
    event = np.repeat(np.arange(len(year)), 1 + (peril > 0) * random.poisson(3, len(year)))
    peril, rows = peril[event], len(event)
    is_commercial = random.random(rows) < np.where(peril == 0, 1, 0.5)
    insured = np.where(is_commercial, 1000 * np.ceil(random.lognormal(9.1, 0.8, rows)), 7e9)
    domestic = np.exp(np.array([0, 13.5, 15, 15.5])[peril] + random.normal(0, 1.4, rows))
    columns = {
        "trial": 1 + year[event],
        "event": random.permutation(len(year))[event] + 1,
        "date": NEW_YEAR + day[event],
        "line": _labels(["homeowners", "commercial"], is_commercial),
        "peril": _labels(["fire", "hail", "hurricane", "earthquake"], peril),
        "sum_insured": insured,
        "loss": np.round(np.where(is_commercial, insured * random.beta(0.5, 3, rows), domestic), 2),
    }
    return pa.table(columns)


def with_expenses_and_wages(table):
    random, rows = np.random.default_rng(13), len(table)
    expenses = np.round(table["loss"].to_numpy() * random.uniform(0, 0.3, rows), 2)
    return table.append_column("alae", [expenses]).append_column("wages", [100 + random.integers(600, size=rows) / 10])


def one_event(claims):
    """Arrays for an event that has ten claims an hour."""
    random, ones = np.random.default_rng(14), np.ones(claims, int)
    minutes = random.integers(6 * claims, size=claims).astype("timedelta64[m]")
    return {"trial": ones, "event": ones, "date": NEW_YEAR + minutes, "loss": random.lognormal(10, 1.5, claims)}


def catastrophes(trials):
    """W9's rows: a hundred occurrences a year, in order of peril and event, so that the trials are in no order."""
    random, rows = np.random.default_rng(9), 100 * trials
    peril = np.repeat(np.arange(4), random.multinomial(rows, [0.05, 0.05, 0.7, 0.2]))
    mu, sigma = np.array([[14.5, 13.5, 12.5, 12.8], [1.7, 2, 1.3, 1.5]])[:, peril]
    columns = {
        "trial": 1 + random.integers(trials, size=rows),
        "event": 1 + np.arange(rows),
        "date": NEW_YEAR + random.integers(365, size=rows),
        "peril": _labels(["wind", "quake", "hail", "flood"], peril),
        "region": _labels([f"z{zone}" for zone in range(12)], random.integers(12, size=rows)),
        "loss": np.round(random.lognormal(mu, sigma), 2),
    }
    return pa.table(columns)


def as_period_table(table, trials):
    """W9's rows as a sample period loss table of Open Results Data, with one sample."""
    dates, ones = table["date"].to_numpy(), np.ones(len(table), np.int32)
    months = dates.astype("datetime64[M]")
    columns = {
        "Period": table["trial"],
        "PeriodWeight": ones / trials,
        "EventId": table["event"],
        "Year": ones,
        "Month": (months.astype(int) % 12 + 1).astype(np.int32),
        "Day": (dates - months).astype(np.int32) + 1,
        "Hour": 0 * ones,
        "Minute": 0 * ones,
        "SummaryId": ones,
        "SampleId": ones,
        "Loss": table["loss"],
        "ImpactedExposure": 0.0 * ones,
    }
    return pa.table(columns)


def _is(table, column, *wanted):
    coded = table[column].combine_chunks()
    return np.array([label in wanted for label in coded.dictionary.to_pylist()])[coded.indices.to_numpy()]


def _excess(amounts, limit, attachment):
    return (amounts - attachment).clip(0, limit)


def _firsts(*keys):
    return np.flatnonzero(np.append(True, np.logical_or.reduce([key[1:] != key[:-1] for key in keys])))


def _within_year(paid, firsts, limit, deductible=0):
    """What is left of each amount after an annual deductible and limit."""
    after = paid.cumsum()
    after -= np.repeat(after[firsts] - paid[firsts], np.diff(firsts, append=len(paid)))
    return _excess(after, limit, deductible) - _excess(after - paid, limit, deductible)


def _measures(trial, trials, by_occurrence, **by_year):
    tail, firsts, found = trials // 200, _firsts(trial), {}
    by_year |= {name: np.bincount(trial, amounts, trials + 1)[1:] for name, amounts in by_occurrence.items()}
    for name, totals in by_year.items():
        worst = np.sort(totals)[-tail:]
        found[name] = [totals.mean(), totals.std(ddof=1), worst[0], worst.mean()]
        if name in by_occurrence:
            found[name].append(np.sort(np.maximum.reduceat(by_occurrence[name], firsts))[-tail])
    return found


def plain_w8(table, trials):
    """For rows that are in order, with each event's together. It takes that on trust."""
    trial, loss, insured = (table[name].to_numpy() for name in ("trial", "loss", "sum_insured"))
    event = table["event"]
    event = event.combine_chunks().dictionary_encode().indices if event.type == pa.string() else event
    events, is_commercial = _firsts(trial, event.to_numpy()), _is(table, "line", "commercial")
    surplus = loss * is_commercial * (_excess(insured, 20e6, 5e6) / insured)
    by_risk = {
        "subject": loss,
        "homes": 0.2 * loss * ~is_commercial,
        "first_surplus": surplus,
        "working": _excess(loss - surplus, 3e6, 2e6) * is_commercial,
    }
    paid, trial = {name: np.add.reduceat(amounts, events) for name, amounts in by_risk.items()}, trial[events]
    paid["working"] = paid["working"].clip(max=9e6)
    kept, years = paid["subject"] - paid["homes"] - paid["first_surplus"] - paid["working"], _firsts(trial)
    exposed = kept * ~_is(table, "peril", "fire")[events]
    paid["lower"] = 0.9 * _within_year(_excess(exposed, 30e6, 10e6), years, 60e6)
    paid["upper"] = _within_year(_excess(exposed, 60e6, 40e6), years, 120e6)
    kept = np.bincount(trial, kept - paid["lower"] - paid["upper"], trials + 1)[1:]
    stop_loss = _excess(kept, 15e6, 45e6)
    return _measures(trial, trials, paid, stop_loss=stop_loss, net=kept - stop_loss)


def plain_w8_shuffled(table, trials):
    days = table["date"].cast(pa.int32()).to_numpy()
    return plain_w8(table.take(np.argsort(table["trial"].to_numpy() << 16 | days)), trials)


def plain_keyed(table, trials):
    trial, loss = table["trial"].to_numpy(), table["loss"].to_numpy()
    events, is_commercial = _firsts(trial, table["event"].to_numpy()), _is(table, "line", "commercial")
    lines = [np.add.reduceat(loss * own, events) for own in (is_commercial, ~is_commercial)]
    gross, paid = sum(lines), sum(_excess(line, 5e6, 2e6) for line in lines)
    return _measures(trial[events], trials, {"subject": gross, "each_line": paid, "net": gross - paid})


def plain_w9(table, trials):
    trial, days = table["trial"].to_numpy(), table["date"].cast(pa.int32()).to_numpy()
    order = np.argsort(trial << 16 | days, kind="stable")
    trial, loss = trial[order], table["loss"].to_numpy()[order]
    is_peak, years = _is(table, "peril", "wind", "quake")[order], _firsts(trial)
    is_coast = (_is(table, "peril", "wind") & _is(table, "region", "z0", "z1", "z2"))[order]
    paid = {
        "main": _within_year(_excess(loss, 40e6, 20e6), years, 80e6),
        "peak": _within_year(_excess(loss * is_peak, 100e6, 60e6), years, 200e6),
        "coast": _within_year(_excess(loss * is_coast, 15e6, 5e6), years, 30e6, 15e6),
    }
    kept = loss - sum(paid.values())
    counted, net = (np.bincount(trial, each, trials + 1)[1:] for each in (kept * (kept >= 2e6), kept))
    frequency = _excess(counted, 50e6, 120e6)
    return _measures(trial, trials, {"subject": loss, **paid}, frequency=frequency, net=net - frequency)


def plain_tower(table, trials):
    trial, month, day = (table[name].to_numpy() for name in ("Period", "Month", "Day"))
    order = np.argsort(trial << 16 | 32 * month + day, kind="stable")
    trial, loss = trial[order], table["Loss"].to_numpy()[order]
    years = _firsts(trial)
    main = _within_year(_excess(loss, 40e6, 20e6), years, 80e6)
    peak = _within_year(_excess(loss, 100e6, 60e6), years, 200e6)
    return _measures(trial, trials, {"subject": loss, "main": main, "peak": peak, "net": loss - main - peak})
