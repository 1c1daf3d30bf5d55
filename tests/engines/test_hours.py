"""The hours clause, against a search of every set of periods."""

import random
from itertools import combinations, pairwise

import numpy as np
import pytest

import helios_dsl as helios

START = np.datetime64("2026-09-01T00:00")


def searched(rows, hours, limit, attachment, *, divisible, least=0, per=False):
    """The rows are each an hour, an amount and a claimant."""
    rows = [row for row in rows if row[1] > 0]

    def paid(start):
        inside = [row for row in rows if start <= row[0] < start + hours]
        risks = len({row[2] for row in inside}) if per else len(inside)
        return min(max(sum(row[1] for row in inside) - attachment, 0), limit) if risks >= least else 0

    times = [row[0] for row in rows] or [0]
    paying = {start: amount for start in range(min(times), max(times) + 1) if (amount := paid(start))}
    return max(
        sum(paying[start] for start in starts)
        for count in range(len(rows) + 1 if divisible else 2)
        for starts in combinations(paying, count)
        if all(later - earlier >= hours for earlier, later in pairwise(starts))
    )


def table(events, **columns):
    trial, hour, loss, claimant = np.array([(k, *row) for k, rows in enumerate(events, 1) for row in rows]).T
    dates = START + np.timedelta64(1, "m") * (60 * hour + 17 * loss % 60)
    return helios.Losses.from_arrays(
        trial=trial, event=trial, date=dates, loss=loss, columns={"claimant": claimant, **columns}
    )


@pytest.mark.parametrize("engine", ["vector", "reference"])
@pytest.mark.parametrize("hours", [1, 2, 3, 5])
@pytest.mark.parametrize("divisible", [False, True])
def test_no_set_of_periods_pays_more(engine, hours, divisible, monkeypatch):
    monkeypatch.setenv("HELIOS_ENGINE", engine)
    rng = random.Random(hours)
    events = [
        [(rng.randrange(span), rng.choice([0, 1, 4, 9, 15]), rng.randrange(3)) for _ in range(rng.randint(1, 6))]
        for span in rng.choices([hours, 2 * hours + 1, 3 * hours + 2, 40], k=60)
    ]
    layer = f"occurrence 8 xs 3 with {hours} hours{' divisible' * divisible}"
    result = helios.compile(
        f"""contract plain = {layer}
            contract rows = {layer} and at least 2 risks
            contract lives = {layer} and at least 2 risks per claimant"""
    ).run(table(events))
    for name, warranty in {"plain": {}, "rows": {"least": 2}, "lives": {"least": 2, "per": True}}.items():
        expected = [searched(rows, hours, 8, 3, divisible=divisible, **warranty) for rows in events]
        assert result[name].values.tolist() == expected


def test_a_long_event_is_divided_into_every_period_that_it_fills():
    # A claim of 1 in each of 7,200 hours, and then one more some years on: 100 periods of 72, and one of 1.
    events = [[*((hour, 1, 0) for hour in range(7200)), (50_000, 1, 0)]]
    assert helios.compile("occurrence 70 xs 2 with 72 hours divisible").run(table(events))["ceded"].mean == 7000


def test_a_row_that_is_only_residue_neither_starts_a_period_nor_counts_as_a_risk():
    # The cession takes all of the first row, though 0.1 + 0.2 and 0.3 differ as floats.
    losses = helios.Losses.from_arrays(
        trial=[1, 1, 1],
        event=[1, 1, 1],
        date=START + np.array([0, 80, 90], "timedelta64[h]"),
        loss=[0.1 + 0.2, 30, 30],
        columns={"ceded": [0.3, 0, 0]},
    )
    net = "on (subject - column ceded)"
    result = helios.compile(
        f"""contract starts = occurrence 20 xs 10 with 72 hours divisible {net}
            contract counts = occurrence 20 xs 10 with 100 hours and at least 3 risks {net}"""
    ).run(losses)
    assert (result["starts"].mean, result["counts"].mean) == (20, 0)


def test_a_table_needs_dates_but_a_model_and_event_totals_are_taken_whole(tmp_path):
    program = helios.compile("occurrence 20 xs 10 with 72 hours")
    with pytest.raises(helios.HeliosError, match="there is no date"):
        program.run(helios.Losses.from_arrays(trial=[1, 1], event=[1, 1], loss=[8, 9]))
    path = tmp_path / "periods.csv"
    path.write_text("Period,PeriodWeight,EventId,SummaryId,SampleId,Loss\n1,1,5,1,1,25\n")
    modelled = program.run(helios.model("fixed(n = 1) of discrete(25: 100%)"), method="simulate", trials=10)
    for result in (modelled, program.run(helios.read_losses(path))):
        assert result["ceded"].mean == 15
        assert "whole-events" in [each.code for each in result.diagnostics]
