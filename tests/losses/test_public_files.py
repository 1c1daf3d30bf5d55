"""The public loss files, against the figures published with them."""

import numpy as np
import pytest

from helios_dsl.losses.reading import read_losses
from tests.losses.support import layout_of, mean, occurrences, refusal


@pytest.mark.parametrize(
    ("name", "options", "trials", "subject", "layer", "ceded"),
    [
        ("piwind/gul_S1_splt.csv", {}, 10_000, 232_122.91, (1e6, 5e5), 74_860.06),
        ("piwind/gul_S1_splt.csv", {"sample": "mean"}, 1000, 235_819.24, (1e6, 5e5), 54_912.24),
        ("piwind/gul_S1_mplt.csv", {}, 1000, 232_122.91, (1e6, 5e5), 54_979.40),
        ("oasis_weighted/py_mplt.csv", {}, 1000, 230_614.77, (1e6, 5e5), 53_877.67),
        ("oasis_weighted/py_mplt.csv", {"sample": "mean"}, 1000, 233_628.28, (1e6, 5e5), 53_996.52),
        ("danish/danish.csv", {}, 11, 666.862396, (50, 10), 104.444083),
        ("oed/reinsurance2/subject.csv", {}, 1, 10_133_789_144.57, (5, 0), 5),
        ("openquake/risk_by_event.csv", {"select": {"loss_type": "structural"}, "trials": 50}, 50, 704.40, (0, 0), 0),
    ],
)
def test_tables_of_trials(shared, name, options, trials, subject, layer, ceded):
    losses = read_losses(shared / "losses" / name, **options)
    paid = [sum(min(max(sum(rows) - layer[1], 0), layer[0]) for rows in trial) for trial in occurrences(losses)]
    assert len(paid) == trials
    assert mean(losses) == pytest.approx(subject, abs=0.005)
    assert np.average(paid, weights=layout_of(losses).trials.weights) == pytest.approx(ceded, abs=0.005)


@pytest.mark.parametrize(
    ("name", "rate", "yearly"),
    [("tailloss/UShurricane.csv.gz", 6.892886, 6_309_377.06), ("eltr/example_elt.csv", 1.22, 470)],
)
def test_event_tables(shared, name, rate, yearly):
    table = read_losses(shared / "losses" / name)
    assert table.rate.sum() == pytest.approx(rate)
    assert table.rate @ table.mean == pytest.approx(yearly, abs=0.005)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("piwind/gul_S1_palt.csv", "average loss table"),
        ("piwind/gul_S1_ept.csv", "exceedance curve"),
        ("piwind/gul_S1_selt.csv", "no periods or rates"),
        ("piwind/gul_S1_melt.csv", "--rates"),
        ("oasis_weighted/periods.csv", "weights"),
        ("oed/reinsurance1/ri_info.csv", "helios import oed"),
        ("oed/reinsurance1/account.csv", "exposure"),
        ("oed/reinsurance1/loc_summary.csv", "summary"),
        ("openquake/risk_by_event.csv", "--select loss_type=structural"),
    ],
)
def test_other_files_are_named_for_what_they_are(shared, name, words):
    assert words in refusal(shared / "losses" / name).replace(name, "")
