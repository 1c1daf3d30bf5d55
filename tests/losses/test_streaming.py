import gc
import gzip
import pickle
import tempfile
from contextlib import contextmanager
from datetime import date
from unittest.mock import patch

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

import helios_dsl as helios
from helios_dsl.diagnostics import HeliosError
from helios_dsl.losses import reading
from helios_dsl.losses.reading import StreamedLosses, delimited, partition, read_losses, typed
from helios_dsl.pricing.breakdown import breakdown
from helios_dsl.results import trial_cache
from helios_dsl.terms.calendar import Period
from helios_dsl.terms.needs import Needs
from tests.command import call
from tests.losses.support import dates, labels, occurrences, refusal, said, totals

ROWS = 600
NEEDS = Needs(Period(date(2026, 6, 1), date(2027, 5, 31)), frozenset({"peril"}))


@pytest.fixture(autouse=True)
def scratch(monkeypatch, tmp_path_factory):
    """Small parts, and a temporary folder of the test's own."""
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 2000)
    monkeypatch.setattr(typed, "CHUNK_ROWS", 50)
    monkeypatch.setattr(partition, "PART_ROWS", 100)
    monkeypatch.setattr(partition, "SAMPLE_STEP", 4)
    folder = tmp_path_factory.mktemp("scratch")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def invented(layout, *, grouped):
    random = np.random.default_rng(5)
    ids = random.integers(3, 90, ROWS)
    ids = np.sort(ids) if grouped else ids
    event, day = random.integers(1, 6, ROWS), random.integers(1, 28, ROWS)
    common = {"peril": random.choice(["wind", "two\nlines", "007"], ROWS), "loss": np.arange(ROWS) + 0.25}
    when = np.datetime64("2026-01-01") + 13 * day
    if layout == "plain":
        return pa.table({"trial": ids, "event": event, "date": when, "unused": day, **common}), {"trials": 100}
    if layout == "named":
        return pa.table({"trial": [f"run {id}" for id in ids], **common}), {"trials": 100}
    if layout == "verisk":
        return pa.table({"YearID": ids, "ModelCode": day % 2, "EventID": event, **common}), {}
    oasis = {"Period": ids, "PeriodWeight": 0.004 * (1 + ids % 2), "EventId": event, "Month": event, "Day": day % 2 + 1}
    choices = {"SummaryId": random.integers(1, 3, ROWS), "SampleId": random.choice([-1, 1, 2, 3], ROWS)}
    return pa.table({**oasis, **choices, **common}), {"select": {"SummaryId": 2}}


def written(table, kind, folder):
    path = folder / f"losses.{kind}"
    if kind == "folder":
        path.mkdir()
        pyarrow.csv.write_csv(table[:250], path / "a.csv")
        pq.write_table(table[250:], path / "b.parquet", row_group_size=60)
    elif kind.endswith("parquet"):
        pq.write_table(table, path, row_group_size=20 if kind == "parquet" else ROWS)
    else:
        pyarrow.csv.write_csv(table, path)
        if kind == "gz":
            path.write_bytes(gzip.compress(path.read_bytes()))
    return path


def by_row(losses):
    layouts = losses.batches(NEEDS).layouts()
    return [(peril, part.place(row)) for part in layouts for row, peril in enumerate(labels(part.columns["peril"]))]


@pytest.mark.parametrize("grouped", [True, False])
@pytest.mark.parametrize(
    ("layout", "kind"),
    [
        *(("plain", kind) for kind in ("csv", "gz", "parquet", "one-group.parquet", "folder")),
        *((layout, "parquet") for layout in ("named", "verisk", "oasis")),
        ("oasis", "csv"),
    ],
)
def test_streaming_gives_the_table_in_memory(tmp_path, layout, kind, grouped):
    table, options = invented(layout, grouped=grouped)
    path = written(table, kind, tmp_path)
    streamed, whole = read_losses(path, stream=True, **options), read_losses(path, stream=False, **options)
    assert (
        occurrences(streamed, NEEDS) == occurrences(whole, NEEDS) == occurrences(read_losses(table, **options), NEEDS)
    )
    assert by_row(streamed) == by_row(whole)
    batches, trials = streamed.batches(NEEDS), whole.batches(NEEDS).trials
    assert len(batches.parts) > 2
    assert batches.trials[:3] == trials[:3] and np.array_equal(batches.trials.weights, trials.weights)
    assert ("temporary" in batches.notes[-1].message) == (not grouped or kind == "one-group.parquet")


@pytest.mark.parametrize("grouped", [True, False])
def test_parts_read_only_what_is_needed_and_can_be_pickled(tmp_path, scratch, grouped):
    losses = read_losses(written(invented("plain", grouped=grouped)[0], "gz", tmp_path), stream=True)
    parts = losses.batches(Needs()).parts
    copies = pickle.loads(pickle.dumps(parts))
    assert list(copies[1]().columns) == ["trial", "event", "date", "loss"]
    del copies
    assert sum(part().loss.sum() for part in parts) == ROWS * (ROWS - 1) / 2 + ROWS / 4
    assert "peril" in losses.batches(NEEDS).parts[0]().columns
    del losses, parts
    gc.collect()
    assert not list(scratch.iterdir())


def test_an_interrupted_sort_leaves_nothing(tmp_path, scratch):
    scans = []

    @contextmanager
    def progress(count):
        scans.append(count)

        def advance():
            if len(scans) == 2:
                assert list(scratch.iterdir())
                raise KeyboardInterrupt

        yield advance

    path = written(invented("plain", grouped=False)[0], "parquet", tmp_path)
    with pytest.raises(KeyboardInterrupt):
        read_losses(path, stream=True, progress=progress).batches(Needs())
    assert scans == [15, 15] and not list(scratch.iterdir())


def test_a_late_cell_settles_the_spelling_of_early_parts(save):
    rows = "".join(f"{trial};01/02/2026;1.234\n" for trial in range(1, 500))
    losses = read_losses(save(f"trial;date;loss\n{rows}500;13/02/2026;0,5\nTotal;;615.766,5\n"), stream=True)
    assert totals(losses) == [1234] * 499 + [0.5]
    assert dates(losses)[0].startswith("2026-02-01")
    assert "line 502" in said(losses)["skipped-rows"]


@pytest.mark.parametrize(("row", "words"), [("900,-1", "negative"), ("x,1", "'x'"), ("2000,1", "at least 2000")])
@pytest.mark.parametrize("stream", [True, False])
def test_a_late_fault_has_its_line(save, row, words, stream):
    rows = "".join(f"{trial},1000\r\n" + "\r\n" * (trial == 300) for trial in range(1, 900))
    message = refusal(save(f"trial,loss\r\n{rows}{row}\r\n"), stream=stream, trials=1000)
    assert "line 902" in message and words in message


def test_a_large_table_is_streamed_unasked_and_must_not_change(save, monkeypatch):
    monkeypatch.setattr(reading, "STREAM_CELLS", 10)
    monkeypatch.setattr(reading, "FITTING_CELLS", 10)
    losses = read_losses(save("trial,loss\n" + "1,1\n" * 9))
    assert isinstance(losses, StreamedLosses) and totals(losses) == [9]
    save("trial,loss\n1,2\n")
    with pytest.raises(HeliosError, match="changed-file"):
        totals(losses)


def test_a_table_with_no_rows(save):
    assert totals(read_losses(save("trial,event,date,loss\n"), stream=True, trials=2)) == [0, 0]


@pytest.mark.parametrize("stream", [True, False])
def test_a_column_is_numbers_or_text_as_a_whole(save, stream):
    rows = "".join(f"{trial};007;1.000;1\n" for trial in range(1, 900))
    losses = read_losses(save(f"trial;class;alae;loss\n{rows}900;7B;0,5;1\n"), stream=stream)
    assert helios.compile("share 100% where class = 7").run(losses)["ceded"].mean == 0
    assert helios.compile("share 100% on column alae").run(losses)["ceded"].values.sum() == 899_000.5
    with pytest.raises(HeliosError, match="line 901"):
        helios.compile("share 100% where class > 5").run(losses)


def test_a_streamed_run_has_the_same_intervals(tmp_path):
    table, options = invented("plain", grouped=True)
    program = helios.compile("occurrence 300 xs 200")
    streamed, whole = (
        program.run(losses).to_dict([2], [0.5])["results"]["net"]["confidence_intervals"]
        for losses in (
            read_losses(written(table, "csv", tmp_path), stream=True, **options),
            read_losses(table, **options),
        )
    )
    assert streamed == whole
    assert streamed["aep"]["2"]["low"] < streamed["aep"]["2"]["high"]


@pytest.mark.parametrize("grouped", [True, False])
def test_a_streamed_run_equals_one_in_memory(tmp_path, grouped):
    table, options = invented("plain", grouped=grouped)
    program = helios.compile("occurrence 300 xs 200 with aal 500 where peril = wind during Mar 1 to Nov 1")
    streamed = program.run(read_losses(written(table, "csv", tmp_path), stream=True, **options))["ceded"].values
    assert streamed.any() and streamed.tolist() == program.run(read_losses(table, **options))["ceded"].values.tolist()


@pytest.mark.parametrize("grouped", [True, False])
def test_rows_are_written_in_the_tables_order_or_a_note_says_not(tmp_path, grouped):
    table, options = invented("plain", grouped=grouped)
    losses = read_losses(written(table, "csv", tmp_path), stream=True, **options)
    helios.compile("share 100%").run(losses).write(tmp_path / "out.parquet", per="row")
    assert pq.read_table(tmp_path / "out.parquet")["loss"].equals(table["loss"]) == grouped
    assert ("not in the order of the table" in said(losses)["streamed"]) != grouped


PROGRAMME = """
contract a = risk 200 xs 100 with occurrence limit 300 where peril = wind
contract b = occurrence 300 xs 200 with aal 500 on net of a
contract c = risk 100 xs 50 per unused
"""


@pytest.mark.parametrize("grouped", [True, False])
@pytest.mark.parametrize("kind", ["csv", "parquet"])
@pytest.mark.parametrize("stream", [True, None])
def test_no_figure_or_note_depends_on_how_a_table_is_read(tmp_path, monkeypatch, stream, kind, grouped):
    monkeypatch.setattr(reading, "STREAM_CELLS", 10)
    table, options = invented("plain", grouped=grouped)
    perils = [*table["peril"].to_pylist()[:-1], "wind."]
    events = [None if row % 7 == 0 else event for row, event in enumerate(table["event"].to_pylist())]
    path = written(pa.table(table.to_pydict() | {"peril": perils, "event": events}), kind, tmp_path)
    whole, *in_parts = (
        helios.compile(PROGRAMME).run(read_losses(path, stream=how, **options), threads=threads)
        for how, threads in ((False, 1), (stream, 1), (stream, 3))
    )
    assert {"blank-events", "long-event", "near-values"} <= {each.code for each in whole.diagnostics}
    assert "(86 in all)" in "".join(whole.notes)
    for result in in_parts:
        assert result.to_dict()["results"] == whole.to_dict()["results"]
        assert breakdown(result, "peril") == breakdown(whole, "peril")
        (streamed,) = (each for each in result.diagnostics if each.code == "streamed")
        assert ("temporary" in streamed.message) == (bool(stream) and not grouped)
        assert [each for each in result.diagnostics if each is not streamed] == list(whole.diagnostics)


@pytest.mark.parametrize("grouped", [True, False])
def test_a_summary_reads_each_loss_of_a_file_once(tmp_path, monkeypatch, grouped):
    table, options = invented("plain", grouped=grouped)
    path, read, losses_read = written(table, "parquet", tmp_path), pq.ParquetFile.read_row_groups, []

    def counted(*arguments):
        cells = read(*arguments)
        losses_read.extend(cells["loss"].to_pylist() if "loss" in cells.column_names else ())
        return cells

    monkeypatch.setattr(pq.ParquetFile, "read_row_groups", counted)
    helios.compile(PROGRAMME).run(read_losses(path, stream=True, **options), threads=1).to_dict()
    assert sorted(losses_read) == table["loss"].to_pylist()


def test_the_command_prices_reinstatements_in_its_one_pass(tmp_path):
    path = written(invented("plain", grouped=True)[0], "parquet", tmp_path)
    text = "occurrence 300 xs 100 with 1 reinstatement at 100% premium 50"
    with patch.object(trial_cache, "run_pass", wraps=trial_cache.run_pass) as passes:
        call("run", "-e", text, "--losses", path, "--stream")
    assert passes.call_count == 1


@pytest.mark.parametrize("late", ["2026-01-02 09:00", "2 Jan 2026"])
def test_dates_of_another_spelling_may_follow_many_iso_days(save, late):
    rows = "1,2026-01-03,1\n" * 300 + f"1,{late},2\n1,2026-01-01,3\n"
    for stream in (False, True):
        assert occurrences(read_losses(save(f"trial,date,loss\n{rows}"), stream=stream))[0][:3] == [[3], [2], [1]]


def test_a_dictionary_with_nulls_repeats_and_spare_values_reads_as_its_text():
    labels = pa.array(["spare", "wind", " wind ", None, "fire", "wind"])
    perils = pa.DictionaryArray.from_arrays(pa.array([1, 2, 3, None, 4, 5], pa.int8()), labels)
    losses = read_losses(pa.table({"trial": [1] * 6, "peril": perils, "loss": [1, 2, 4, 8, 16, 32]}))
    result = helios.compile("share 100% where peril in (wind, spare)").run(losses)
    assert breakdown(result, "peril")["results"]["subject"]["mean"] == {"wind": 35, "fire": 16, "(blank)": 12}
    assert result["ceded"].mean == 35 and "no loss has peril = spare" in "".join(result.notes)


@pytest.mark.parametrize(
    ("ids", "expected"), [("7 8 7", [[1, 4], [2]]), ("7 07 7", [[1, 4], [2]]), ("0 0 10", [[1, 2], [4]])]
)
def test_ids_of_digits_are_equal_only_if_spelled_alike(save, ids, expected):
    rows = "".join(f"1,{event},{2**row}\n" for row, event in enumerate(ids.split()))
    assert occurrences(read_losses(save(f"trial,event,loss\n{rows}"))) == [expected]


@pytest.mark.parametrize("period", ["", "period 2026-01-01 to 2028-12-31\n"])
@pytest.mark.parametrize("layout", ["plain", "oasis"])
@pytest.mark.parametrize("stream", [True, None])
def test_row_groups_larger_than_a_part_change_no_figure(tmp_path, monkeypatch, stream, layout, period):
    monkeypatch.setattr(reading, "STREAM_CELLS", 10)
    monkeypatch.setattr(partition, "PART_ROWS", 30)
    table, options = invented(layout, grouped=True)
    if layout == "oasis":
        table, options = table.drop_columns("PeriodWeight"), {**options, "sample": "mean"}
    pq.write_table(table, path := tmp_path / "losses.parquet", row_group_size=130)
    program = helios.compile(f"{period}occurrence 300 xs 200 with aal 500 where peril = wind")
    losses = read_losses(path, stream=stream, **options | {"trials": 99})
    whole = program.run(read_losses(table, **options | {"trials": 99}))
    assert whole["ceded"].mean > 0 and program.run(losses).to_dict()["results"] == whole.to_dict()["results"]
    parts = losses.batches(NEEDS).parts
    assert len(parts) >= 9
    assert [part().loss.tolist() for part in pickle.loads(pickle.dumps(parts))] == [x().loss.tolist() for x in parts]


def test_a_table_that_fits_in_memory_has_each_column_decoded_once(tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "STREAM_CELLS", 10)
    table, options = invented("plain", grouped=True)
    pq.write_table(table, path := tmp_path / "losses.parquet", row_group_size=200)
    with patch.object(typed.Parquet, "_read", autospec=True, side_effect=typed.Parquet._read) as read:
        helios.compile("occurrence 300 xs 200 where peril = wind").run(read_losses(path, **options)).to_dict()
    decoded = sorted((group, name) for (_, (group,), _, asked), _ in read.call_args_list for name in set(asked.columns))
    assert decoded == [(group, name) for group in range(3) for name in ("date", "event", "loss", "peril", "trial")]


@pytest.mark.parametrize("busy", [range(1, 6), range(196, 201)])
def test_a_statement_finds_its_trial_among_parts_of_unequal_length(tmp_path, busy):
    counts = {trial: 150 if trial in busy else 1 for trial in range(1, 201)}
    trials = np.repeat(list(counts), list(counts.values()))
    pq.write_table(pa.table({"trial": trials, "loss": trials * 1.0}), tmp_path / "l.parquet", row_group_size=50)
    result = helios.compile("share 50%").run(read_losses(tmp_path / "l.parquet", stream=True))
    for trial in (1, 3, 5, 6, 100, 195, 196, 198, 200):
        assert [line["subject"] for line in result.statement(trial)] == [trial] * counts[trial]
