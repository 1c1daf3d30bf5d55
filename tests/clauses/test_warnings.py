"""Valid wording that gets a warning with every run, and its neighbours that get none."""

import pytest

import helios_dsl as helios

EUROS = "currency USD exchange rate EUR = 1.08 USD "
LAYER = "cover l = occurrence 10 xs 10 with 1 reinstatement at 100%\n"
WARRANTY = "occurrence 10 xs 1 with at least 2 risks"
ONE_EVENT = helios.Losses.from_arrays(trial=[1, 1], event=[1, 1], loss=[3, 3], columns={"peril": ["wind", "wind"]})


def warnings(text, losses=ONE_EVENT, **options):
    return [each for each in helios.compile(text).run(losses, **options).diagnostics if each.severity == "warning"]


@pytest.mark.parametrize(
    ("text", "code", "hint"),
    [
        ("occurrence EUR 500.000", "doubtful-mark", "`500` or `500_000`"),
        ("let r = 1.500 occurrence xs r", "doubtful-mark", "`1.5` or `1_500`"),
        ("currency USD exchange rate EUR = 1,085 USD share 5%", "doubtful-mark", "`1_085` or `1.085`"),
        (EUROS + "occurrence EUR 10M xs 5M", "mixed-currency", "`EUR 5M` or `USD 5M`"),
        (EUROS + "occurrence 2M part of €10M xs €5M", "mixed-currency", "`EUR 2M`"),
        (EUROS + "let r = 5M occurrence EUR 10M xs r", "mixed-currency", "`EUR 5M`"),
        (EUROS + "occurrence €10M xs €5M with 2 free reinstatements and aad 3M", "mixed-currency", "`EUR 3M`"),
        (LAYER + "contract a = l where peril = wind premium 2", "narrowed-reinstatement", "comes after this"),
    ],
)
def test_it_warns(text, code, hint):
    [found] = warnings(text)
    assert found.code == code
    assert hint in found.hint


@pytest.mark.parametrize(
    "text",
    [
        "occurrence 1.250k xs 10.125 placed 12.500%",
        "occurrence 1,500.000 xs 0.500",
        "currency USD exchange rate EUR = 1.080 USD exchange rate USD = 1_385 KRW share 5%",
        EUROS + "occurrence $10M xs 5M",
        EUROS + "occurrence 50% part of €10M xs 0",
        "cover wind = subject where peril = wind contract a = occurrence 9 with 1 reinstatement at 100% on wind premium 2",
        "currency KRW exchange rate USD = 1,385 KRW share 5%",
        WARRANTY,
    ],
)
def test_it_is_quiet(text):
    assert warnings(text) == []


@pytest.mark.parametrize("method", [None, "fft", "simulate"])
def test_a_warranty_that_no_occurrence_can_meet(method):
    if method:
        found = warnings(WARRANTY, helios.model("poisson(1) of discrete(3: 100%)"), method=method, trials=10)
    else:
        found = warnings(WARRANTY, helios.Losses.from_arrays(trial=[1, 1], loss=[3, 3]))
    assert [each.code for each in found] == ["single-risks"]


def test_a_count_of_events_after_a_reinstated_layer_is_noted():
    [found] = helios.check(LAYER + "contract a = from occurrence 2 on l premium 2")
    assert (found.code, found.severity) == ("narrowed-reinstatement", "note")
