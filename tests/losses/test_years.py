"""Which trials there are, and which rows are left out. In each table `|` is a line break."""

import json

import pytest

import helios_dsl as helios
from helios_dsl.losses.reading import read_losses
from helios_dsl.terms.needs import Needs
from tests.command import call
from tests.losses.support import mean, occurrences, refusal, said, totals, warnings_of

YEARS = "year,loss|2001,10|2005,20|2009,30|2010,40|2012,50"
ORD = "Period,PeriodWeight,EventId,SampleId,Loss"
CLAIMS = "date,event,peril,loss|2019-08-01,A,x,1|2020-12-31,B,y,2|2021-01-01,B,y,4|2021-08-01,C,x,8|2023-02-01,D,x,16"


@pytest.mark.parametrize(
    ("text", "wanted", "first", "expected"),
    [
        (YEARS, (2009, 2010), 2009, [30, 40]),
        (YEARS, (2010, 2013), 2010, [40, 0, 50, 0]),
        ("year,loss|2012,50|2001,10|2010,40|2005,20", (2009, 2011), 2009, [0, 40, 0]),
        ("year,loss|85,100|86,200|88,300", (85, 88), 85, [100, 200, 0, 300]),
        ("year,loss|85,100|86,200|88,300", (1986, 1988), 1986, [200, 0, 300]),
        ("year,loss|97,7|98,1|99,2|00,3|02,4|03,9", (98, 2), 1998, [1, 2, 3, 0, 4]),
        ("year,loss|99,2|2000,3", (1999, 2000), 1999, [2, 3]),
        ("trial,loss|1,1|2001,2|3000,3", (2001, 2002), 2001, [2, 0]),
        ("trial,loss|1,5", (0, 2), 0, [0, 5, 0]),
        (f"{ORD}|1,0.25,1,1,5|2,0.25,2,2,6|2,0.25,2,-1,3|4,0.25,3,1,7", (2, 3), 2, [0, 6, 0, 0]),
        (CLAIMS, (2020, 2022), 2020, [6, 8, 0]),
        (CLAIMS, (21, 23), 2021, [8, 0, 16]),
    ],
)
def test_a_range_of_trials(lines, text, wanted, first, expected, stream):
    losses = read_losses(lines(text), trial_range=wanted, stream=stream)
    assert totals(losses) == expected and losses.batches(Needs()).trials.first == first and not warnings_of(losses)


def test_a_note_says_what_the_range_leaves_out(lines, stream):
    found = said(read_losses(lines(YEARS), trial_range=(2009, 2010), stream=stream))["left-out-rows"]
    assert "3 rows outside the trials 2009 to 2010, 80.00 in all; the first is at line 2" in found


def test_a_range_of_a_claims_list_is_of_contract_years(lines):
    program = helios.compile("period 2026-07-01 to 2027-06-30\nshare 100% where peril = x")
    result = program.run(read_losses(lines(CLAIMS), trial_range=(2020, 2022)))
    assert list(result["ceded"].values) == [0, 8, 16] and list(result["subject"].values) == [6, 8, 16]


def test_weights_in_a_range_keep_their_proportions(lines, stream):
    path = lines("trial,w,loss|1,0.1,10|2,0.3,20|4,0.4,30")
    # Trial 3 has the 0.2 that is left.
    assert mean(read_losses(path, columns={"weight": "w"}, trial_range=(2, 3), stream=stream)) == pytest.approx(12)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (YEARS, {"trial_range": (2010, 2009)}, "backwards"),
        (YEARS, {"trial_range": "2009..2010"}, "as in (2015, 2024)"),
        (YEARS, {"trial_range": (1, 10)}, "run from 2001 to 2012"),
        (CLAIMS, {"trial_range": (1990, 1999)}, "run from 2019 to 2023"),
        (YEARS, {"trial_range": (2009, 2010), "trials": 3}, "has 2 trials"),
        ("year,loss|2019/20,5", {"trial_range": (2019, 2020)}, "have names"),
        ("id,rate,loss|1,0.1,5", {"trial_range": (1, 2)}, "no trials to choose from"),
        (f"{ORD}|1,0.25,1,1,5", {"trial_range": (1, 8)}, "past the 4 periods"),
        (YEARS, {"skip": ["zero"]}, "'blank' or 'negative'"),
        ("year,loss|2001,|2001,5", {"skip": ["negative"]}, "--skip blank"),
        ("year,loss|2001,-1|2001,5", {"skip": ["blank"]}, "--skip negative"),
        ("year,loss|2001,5|2001,#REF!|2001,6", {"skip": ["blank"]}, "#REF!"),
        ("Loss|120|640", {}, "--trials 1"),
        ("Loss|120|640", {"trials": 2}, "--trials 1"),
        ("ReturnPeriod,Loss|10,120", {"trials": 1}, "exceedance curve"),
    ],
)
def test_refusals(lines, text, options, words):
    assert words in refusal(lines(text), **options)


def test_a_list_with_no_year_is_one_trial(lines, stream):
    losses = read_losses(lines("event,Loss|7,120|8,640|7,910"), trials=1, stream=stream)
    assert occurrences(losses) == [[[120, 910], [640]]]
    assert (
        helios.compile("occurrence 500 xs 500").run(read_losses({"Loss": [120, 640, 910]}, trials=1))["ceded"].mean
        == 550
    )


def test_skipped_rows_are_counted_and_their_years_stay(lines, stream):
    path = lines("year,loss|2010,900|2010,-20|2011,300|2011,NA|2011,(5)|2012,")
    losses = read_losses(path, skip=["blank", "negative"], stream=stream)
    assert totals(losses) == [900, 300, 0]
    found = said(losses)["left-out-rows"]
    assert "2 rows with a blank loss; the first is at line 5" in found
    assert "2 rows with a negative loss, -25.00 in all; the first is at line 3" in found


def test_skipping_in_a_frame_a_claims_list_and_an_event_table(lines):
    assert totals(read_losses({"trial": [1, 2, 2], "loss": [1.0, None, -2.0]}, skip=["blank", "negative"])) == [1, 0]
    assert totals(read_losses(lines("date,loss|2020-01-05,3|2021-01-05,"), skip=["blank"])) == [3, 0]
    events = read_losses(lines("id,rate,loss|1,0.1,5|2,0.2,|3,0.3,7"), skip=["blank"])
    assert list(events.mean) == [5, 7] and "1 row with a blank loss" in said(events)["left-out-rows"]


def test_the_flags(lines):
    flags = ["--losses", str(lines(f"{YEARS}|2009,|2010,-1")), "--skip", "blank", "--skip", "negative"]
    printed = call("run", "-e", "share 100%", *flags, "--trial-range", "2009..2010", "--format", "json").stdout
    assert json.loads(printed)["results"]["ceded"]["mean"] == 35
    assert "FIRST..LAST" in call("run", "-e", "share 100%", *flags, "--trial-range", "2009-2010", status=2).stderr


@pytest.mark.parametrize(
    ("text", "count", "words"),
    [(YEARS, 15, "2001 to 2015"), ("trial,loss|1,5|2,5", 4, ""), (YEARS, 12, ""), ("trial,loss|0,5", 4, "")],
)
def test_a_first_trial_that_was_guessed_is_stated(lines, text, count, words, stream):
    found = said(read_losses(lines(text), trials=count, stream=stream)).get("first-trial", "")
    assert words in found and bool(found) == bool(words)


@pytest.mark.parametrize(
    ("weight", "last", "words"),
    [
        ("0.000001", 799_999, "799,999 to 2,000,000"),
        ("0.000010", 5, "95,239 to 105,263"),
        ("0.000010", 99_998, ""),
        ("0.000100", 5, ""),
    ],
)
def test_a_weight_that_fits_many_counts(lines, weight, last, words):
    found = warnings_of(read_losses(lines(f"{ORD}|1,{weight},1,1,800|{last},{weight},2,1,800")))
    assert words in found and ("--trials" in found) == bool(words)


def test_the_count_settles_a_coarse_weight(lines):
    losses = read_losses(lines(f"{ORD}|5,0.000001,1,1,800|799999,0.000001,2,1,800"), trials=800_000)
    assert losses.trials == 800_000 and not warnings_of(losses)


@pytest.mark.parametrize("title", ["#,,,\"generated_by='OpenQuake', investigation_time=2.0\"|", ""])
def test_openquake_years_that_start_again_are_set_aside(lines, title, stream):
    path = lines(f"{title}event_id,loss,rup_id,year" + "".join(f"|{n},100,{n},{1 + n % 2}" for n in range(10)))
    events = read_losses(path, trials=20, stream=stream)
    assert list(events.rate) == [0.05] * 10 and "stops at 2 of the 20 years" in said(events)["restarted-years"]
    assert totals(read_losses(path, trials=2, stream=stream)) == [500, 500]
    assert totals(read_losses(path, trials=20, columns={"trial": "year"}, stream=stream)) == [500, 500] + [0] * 18


def test_openquake_years_that_run_on_are_trials(lines):
    path = lines('#,,,"investigation_time=2.0"|event_id,loss,rup_id,year|0,100,0,1|1,50,1,3')
    assert totals(read_losses(path, trials=8)) == [100, 0, 50, 0, 0, 0, 0, 0]
