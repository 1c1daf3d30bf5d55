"""What a row stands for. In each table `|` is a line break."""

import pickle

import pyarrow.csv
import pytest

import helios_dsl as helios
from helios_dsl.losses.reading import read_losses
from tests.losses.support import occurrences, refusal, said, totals

DOUBTS = {"doubtful-event", "doubtful-key", "repeated-claim", "development-rows"}
LAYER = "occurrence xs 10"
PAYMENTS = "Claim Number,Loss Date,Amount|C1,2020-03-04,400|C1,2020-03-04,500|C2,2021-05-06,800"
DEVELOPED = "claim_id,year,dev_year,incurred|C1,2020,1,400|C1,2020,2,900|C1,2020,3,850|C2,2021,1,700|C2,2021,2,800"
ORD = "Period,PeriodWeight,EventId,Year,Month,Day,SummaryId,SampleId,Loss,ImpactedExposure"


@pytest.fixture
def doubts(lines, stream):
    """The doubts of a run, which a frame must give too."""

    def run(text, wording=LAYER, **options):
        program, path = helios.compile(wording), lines(text)
        of_file, of_frame = (
            [
                each
                for each in program.run(read_losses(source, stream=stream, **options)).diagnostics
                if each.code in DOUBTS
            ]
            for source in (path, pyarrow.csv.read_csv(path))
        )
        assert [each.code for each in of_file] == [each.code for each in of_frame]
        return "\n".join(map(str, of_file))

    return run


def test_a_note_says_how_rows_became_occurrences(lines, stream):
    losses = read_losses(lines("trial,Event,loss|1,7,1|1,7,2|1,8,3|2,7,4|3,9,5|3,9,6"), stream=stream)
    assert "6 rows make 4 occurrences, by Event" in said(losses)["grouped-rows"]
    assert "grouped-rows" not in said(read_losses(lines("trial,event,loss|1,7,1|2,7,4"), stream=stream))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Year,Event,Loss|2018,Hail,60|2018,Hail,70|2019,Flood,150", "Event is Hail at line 2"),
        ("trial,event,loss|1,Winter storm,6|1,Winter storm,7", "a kind of event"),
        ("year,event,loss|2018,Hagel,6|2018,Hagel,7|2019,Hagel,1|2019,Sturm,2", "a kind of event"),
        ("date,event,loss|2018-05-01,Hail,6|2018-06-01,Hail,7", "--repeats separate"),
        ("trial,event,loss|1,0,6|1,0,6|1,0,6|1,7017,1", "event is 0 at line 2"),
        ("trial,event,loss|1,1,1|1,2,1" + "|1,0,6" * 6, "on 5 other rows"),
        ("trial,event,loss|1,E1,1|1,0,6|1,0,6", "placeholder"),
        ("trial,event,loss|1,-1,6|1,-1,6|1,0,1|1,1,1", "event is -1"),
        ("trial,event,loss|1,9999,6|1,9999,6|1,1,1|1,2,1", "event is 9999"),
        ("trial,event,loss|1,Unknown,6|1,Unknown,6|1,E1,1", "Unknown"),
    ],
)
def test_event_ids_that_are_kinds_or_placeholders(doubts, text, words):
    assert words in (found := doubts(text)) and "--column event=" in found
    assert not doubts(text, repeats="merge") and not doubts(text, columns={"event": None})


@pytest.mark.parametrize(
    ("text", "wording"),
    [
        ("year,event,loss|2005,Katrina,6|2005,Katrina,7|2022,Ian,1|2022,Ian,2", LAYER),
        ("year,event,loss|2018,Hail,6|2018,Flood,7|2019,Hail,1", LAYER),
        ("year,event,loss|2018,Hail 1,6|2018,Hail 1,7", LAYER),
        ("date,event,loss|2018-05-01,Hail,6|2018-05-02,Hail,7", LAYER),
        ("trial,event,loss|1,0,6|1,0,6|1,1,1|1,1,1|2,0,3", LAYER),
        ("trial,event,loss|1,998,6|1,999,6|1,999,1|1,1000,1", LAYER),
        ("trial,claim,loss|1,C7,6|1,C8,6|2,C7,1", LAYER),
        ("year,claim no,loss|2020,1,6|2020,2,6|2021,1,1", LAYER),
        ("year,claim,loss|2020,,6|2020,,6|2021,C3,1", LAYER),
        ("year,event,claim,loss|2020,E1,C1,6|2020,E1,C1,6", LAYER),
        ("year,event,claim,loss|2020,E1,C1,6|2020,E1,C1,6", "risk xs 10 per claim"),
        ("year,claim,loss|2020,C1,6|2020,C1,6", "aggregate xs 10 per claim"),
        ("year,claim,dev_year,loss|2020,C1,3,6|2020,C2,2,6|2021,C3,1,1", LAYER),
        ("year,dev_year,loss|2020,3,6|2020,3,7|2021,2,1", LAYER),
        ("trial,region,loss|1,NA,200|1,NA,200|1,EU,100", "aggregate xs 250 per region"),
        ("trial,member,loss|1,0,200|1,0,200|1,1,100|1,2,100", "aggregate xs 250 per member"),
        ("trial,member,loss|1,NA,200|1,NA,200|1,M7,100", LAYER),
    ],
)
def test_sound_tables_raise_no_doubt(doubts, text, wording):
    assert not doubts(text, wording)


@pytest.mark.parametrize("key", ["NA", "0", "unknown"])
def test_a_key_that_is_a_placeholder(doubts, key):
    text, wording = f"trial,member,loss|1,{key},200|1,{key},200|1,M7,100", "aggregate xs 250 per member"
    assert f"member is {key} at line 2" in doubts(text, wording) and not doubts(text, wording, repeats="merge")


def test_a_key_that_was_rounded(doubts):
    text = "trial,event,policy,loss|1,1,1.23457E+15,200|1,1,1.23457E+15,200|1,1,P7,100"
    assert "a rounded id" in doubts(text, "risk xs 250 per policy")


def test_a_claim_id_that_repeats(doubts, lines):
    assert '--column "event=Claim Number"' in doubts(PAYMENTS)
    joined = {"event": "Claim Number"}
    assert not doubts(PAYMENTS, columns=joined) and not doubts(PAYMENTS, columns={"event": None})
    assert occurrences(read_losses(lines(PAYMENTS), columns=joined)) == [[[400, 500]], [[800]]]
    assert "per claim_number" in doubts(PAYMENTS, "risk xs 500", columns=joined)
    assert "C1" in doubts("year,claim #,loss|2020,C1,6|2021,C1,6|2021,C2,1|2022,C3,1")


def test_cumulative_development_rows(doubts):
    assert "--select dev_year=2" in doubts(DEVELOPED) and "dev_year" in doubts(DEVELOPED, columns={"event": "claim_id"})
    assert not doubts(DEVELOPED, select={"dev_year": 2})
    assert "cumulative" in doubts("AccidentYear,DevelopmentLag,Paid|2020,1,5|2020,2,9|2020,3,10|2021,1,6|2021,2,8")
    assert not doubts("AccidentYear,DevelopmentLag,Paid|2020,1,9|2020,2,4|2020,3,1|2021,1,6|2021,2,2")


def test_doubts_survive_pickling(lines):
    losses = pickle.loads(pickle.dumps(read_losses(lines(PAYMENTS))))
    assert "repeated-claim" in said(losses)


@pytest.mark.parametrize(
    "text",
    [
        f"{ORD}|1,1,4,1,1,1,1,1,8,90|1,1,4,1,1,1,1,1,9,90",
        "YearID,ModelCode,EventID,GrossLoss|1,21,4,8|1,21,4,9",
        "Trial,Day,EventId,Loss|1,5,4,8|1,5,4,9",
    ],
)
def test_a_repeated_event_total_is_a_second_occurrence(lines, text, stream):
    losses = read_losses(lines(text), stream=stream)
    assert occurrences(losses) == [[[8], [9]]] and "line 3" in said(losses)["second-occurrence"]
    assert occurrences(read_losses(lines(text), stream=stream, repeats="merge")) == [[[8, 9]]]


def test_the_parts_of_an_event_total_stay_together(lines, stream):
    rows = "".join(f"|1,1,4,1,1,1,{summary},1,{loss},90" for summary, loss in ((1, 1), (1, 2), (2, 10), (2, 20)))
    assert occurrences(read_losses(lines(ORD + rows), select={"SummaryId": [1, 2]}, stream=stream)) == [
        [[1, 10], [2, 20]]
    ]
    assert occurrences(read_losses(lines("PeriodId,EventId,LOB,Loss|1,4,a,8|1,4,b,9"), stream=stream)) == [[[8, 9]]]
    lines("PeriodId,EventId,Loss|1,4,8", "books/a.csv")
    assert occurrences(read_losses(lines("PeriodId,EventId,Loss|1,4,9", "books/b.csv").parent, stream=stream)) == [
        [[8, 9]]
    ]


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        ("trial,loss|1,1250.5", "trial;loss|2;1.250|2;12.500", "--decimal"),
        ("trial;loss|1;1.250", "trial;loss|2;12,5", "--decimal"),
        ("trial;loss|1;12.5", "trial;loss|2;1,250", "--decimal"),
        ("trial;loss|1;12.5|1;1.5", "trial;loss|2;1,250|2;2,5", "mixed-tables"),
    ],
)
def test_each_file_of_a_folder_shows_its_own_decimal_mark(lines, first, second, words, stream):
    lines(first, "d/a.csv")
    assert words in refusal(lines(second, "d/b.csv").parent, stream=stream)


def test_files_that_agree_on_the_decimal_mark_are_read(lines, stream):
    lines("trial;loss|1;12,5", "d/a.csv")
    folder = lines("trial;loss|2;7", "d/b.csv").parent
    assert totals(read_losses(folder, stream=stream)) == [12.5, 7]
    lines("trial;loss|3;1.250", "d/c.csv")
    assert totals(read_losses(folder, stream=stream, decimal="comma")) == [12.5, 7, 1250]


@pytest.mark.parametrize("ids", [("007", "012"), ("07", "12", "100"), ("0", "10")])
def test_padded_event_ids_that_differ_as_numbers_are_not_doubted(save, ids):
    assert "doubtful-event" not in said(read_losses(save("trial,event,loss\n" + "".join(f"1,{x},5\n" for x in ids))))


@pytest.mark.parametrize("method", ["fft", "simulate"])
@pytest.mark.parametrize(("other", "is_doubted"), [("south.", True), ("South", False), ("north", False)])
def test_near_values_in_an_event_table(save, other, is_doubted, method):
    events = read_losses(save(f"event,rate,mean,region\n1,0.1,10,south\n2,0.1,20,{other}\n"))
    result = helios.compile("share 100% where region = south").run(events, method=method)
    assert ("near-values" in {each.code for each in result.diagnostics}) == is_doubted
