"""What the release promised still holds. README.md says how the pins were made."""

import json

import pytest

import helios_dsl
from helios_dsl import charts
from helios_dsl.syntax.vocabulary import keywords
from tests.released import observing
from tests.released.observing import HERE

# Words of clauses that the language has gained or is to gain. The grammar's own are added at test time.
LATER_WORDS = """above addition additional attaching base basis brought carried catalogue deficit divisible effective
excluded forward hour hours included index maximum name payout plus recovery retained season swing term year years"""
PLAIN_WORD = "plain_word"


def pins(name):
    return json.loads((HERE / "pins" / f"{name}.json").read_text("utf-8"))


def breaks(released, today, place=""):
    """Each released key that has lost its value. New keys, lines of text and diagnostics are no break."""
    if isinstance(released, dict) and isinstance(today, dict):
        for key, value in released.items():
            if key not in today:
                yield f"{place}/{key} is gone"
            else:
                yield from breaks(value, today[key], f"{place}/{key}")
    elif place.endswith(("/lines", "/diagnostics")):
        rest = iter(today)
        lost = next((each for each in released if all(any(breaks(each, other)) for other in rest)), None)
        if lost is not None:
            yield f"{place} has lost {lost!r}"
    elif isinstance(released, list) and isinstance(today, list) and len(released) == len(today):
        for index, pair in enumerate(zip(released, today, strict=True)):
            yield from breaks(*pair, f"{place}/{index}")
    # Sums of millions leave a residue of about 1e-7 where the figure is 0.
    elif today != (
        pytest.approx(released, rel=1e-9, abs=1e-6 * (abs(released) < 1e-6))
        if isinstance(released, float)
        else released
    ):
        yield f"{place} was {released!r}, and is {today!r}"


@pytest.mark.parametrize(
    ("today", "count"),
    [
        ({"mean": 0.5 + 1e-12, "lines": ["a", "new", "b"], "ids": [1, 2], "new": 1}, 0),
        ({"mean": 0.5 + 1e-8, "lines": ["a", "b"], "ids": [1, 2]}, 1),
        ({"mean": None, "lines": ["b", "a"], "ids": [1, 2, 3]}, 3),
        ({"lines": ["a"], "ids": [2, 1]}, 4),
    ],
)
def test_only_a_lost_or_changed_value_is_a_break(today, count):
    assert len(list(breaks({"mean": 0.5, "lines": ["a", "b"], "ids": [1, 2]}, today))) == count


@pytest.fixture(scope="module")
def commands():
    with observing.among_the_inputs():
        yield pins("commands")


def without_nulls(measures):
    return {key: without_nulls(x) if isinstance(x, dict) else x for key, x in measures.items() if x is not None}


@pytest.mark.parametrize("line", observing.command_lines())
def test_a_command_gives_what_it_gave(line, commands):
    summary = commands[line].get("json")
    if isinstance(summary, dict) and summary.get("method") in ("fft", "panjer") and "results" in summary:
        # A measure of the net that an exact method could not give may be given.
        summary["results"]["net"] = without_nulls(summary["results"]["net"])
    assert list(breaks(commands[line], observing.outcome_of(line))) == []


def test_every_flag_is_still_taken():
    pinned, today = pins("flags"), observing.flags()
    for command, taken in today.items():
        # A command that takes any number of paths still takes those that it did. The pinned calls show it.
        if taken.get("arguments") == [{"required": False, "count": -1}] and command in pinned:
            taken["arguments"] = pinned[command]["arguments"]
    assert list(breaks(pinned, today)) == []


def test_every_documented_name_keeps_its_signature():
    objects = observing.documented_objects()
    today = {}
    for path in pins("python"):
        owner, name = path.split(".")
        today[path] = observing.signature_of(getattr(objects[owner], name))
        assert owner != "helios" or name in helios_dsl.__all__
    assert list(breaks(pins("python"), today)) == []


@pytest.mark.parametrize("name", ["stored-sweep.json", "stored-optimise.json"])
def test_a_stored_study_is_still_drawn(name):
    study = json.loads((HERE / "stored" / name).read_text("utf-8"))
    drawn = [list(line.get_xdata()) for line in charts.cost_curve(study).axes[0].lines]
    assert [5e6, 15e6] in drawn
    assert charts.frontier(study).axes


@pytest.mark.parametrize("kind", ["let", "cover", "contract"])
def test_no_new_keyword_takes_a_name_from_users(kind):
    words = {*keywords(), *LATER_WORDS.split()}
    assert observing.errors_with_the_name(PLAIN_WORD, kind) == []
    found = {word: observing.errors_with_the_name(word, kind) for word in words - set(pins("refused-names")[kind])}
    assert {word: errors[0] for word, errors in found.items() if errors} == {}
