"""What each clause pays, worked by hand, on both engines. All losses are invented."""

import pytest

import helios_dsl as helios

ONE_EVENT = "trial,event,state,loss\n1,1,FL,30\n1,1,GA,10\n"
THREE = "trial,sequence,loss\n1,1,15\n1,2,40\n1,3,25\n"

# The contract, the table, and each named amount by trial.
CASES = {
    "a layer with no attachment or no limit": (
        "contract a = occurrence 20\ncontract b = occurrence xs 20\ncontract c = occurrence unlimited xs 30",
        THREE,
        {"a": [55], "b": [25], "c": [10]},
    ),
    "two rows reach a layer that neither does": (
        "occurrence 10 xs 10",
        "trial,event,loss\n1,1,6\n1,1,6\n",
        {"ceded": [2]},
    ),
    "keys are totalled within an occurrence, whatever their case": (
        "risk 10 xs 5 per site",
        "trial,event,site,loss\n1,1,a,4\n1,1,A,4\n1,1,b,4\n1,2,a,4\n",
        {"ceded": [3]},
    ),
    "the rows of an occurrence erode together": (
        "contract a = running aggregate 20\ncontract b = share 100% on a where state = GA",
        ONE_EVENT,
        {"b": [5]},
    ),
    "options apply in one order, however written": (
        "risk 20 with aal 40 and aad 5 and occurrence limit 25",
        ONE_EVENT + "1,2,FL,50\n",
        {"ceded": [40]},
    ),
    "where after a term narrows its input": (
        "occurrence 100 xs 1 where state = GA on risk 8",
        ONE_EVENT,
        {"ceded": [7]},
    ),
    "and binds before or": (
        "share 100% where state = GA or state = FL and loss > 30",
        ONE_EVENT,
        {"ceded": [10]},
    ),
    "a number is compared as spelled with a text column": (
        "share 100% where class in (1B, 2)",
        "trial,class,loss\n1,1b,1\n1,2,2\n1,1000000000,4\n1,2.0,8\n",
        {"ceded": [3]},
    ),
    "a blank number does not matter where the answer does not hang on it": (
        "share 100% where line = fire and tiv > 5",
        "trial,line,tiv,loss\n1,fire,6,1\n1,motor,,2\n",
        {"ceded": [1]},
    ),
    "an occurrence is dated by its earliest row": (
        "share 100% during Jun 1 to Nov 30",
        "trial,event,date,loss\n1,a,2026-12-02,1\n1,a,2026-11-30,2\n1,b,2026-05-31,4\n1,b,2026-06-01,8\n",
        {"ceded": [3]},
    ),
    "full dates are real dates": (
        "share 100% during 2025-12-01 to 2026-01-31",
        "date,loss\n2025-01-15,1\n2025-12-15,2\n2026-01-15,4\n",
        {"ceded": [2, 4]},
    ),
    "a claims list is cut at inception": (
        "period 2026-06-01 to 2027-05-31\nshare 100%",
        "date,loss\n2020-05-31,1\n2020-06-01,2\n2021-05-31,4\n2022-07-01,8\n",
        {"ceded": [1, 6, 0, 8]},
    ),
    "a short period pays nothing outside itself": (
        "period 2026-03-01 to 2026-06-30\naggregate xs 1",
        "trial,date,loss\n1,2026-02-28,10\n1,2026-06-30,5\n",
        {"ceded": [4], "net": [11]},
    ),
    "lesser of, greater of and a difference": (
        """contract a = lesser of (occurrence xs 10, occurrence 20)
           contract b = greater of (occurrence xs 10, aggregate 60)
           contract c = occurrence 30 - occurrence 10""",
        THREE,
        {"a": [40], "b": [60], "c": [40]},
    ),
    "another column of amounts": ("risk xs 10 on (subject + column alae)", "trial,alae,loss\n1,3,9\n", {"ceded": [2]}),
    "a share from a column": ("share column part", "trial,part,loss\n1,0.25,8\n1,50%,2\n", {"ceded": [3]}),
    "first, from and largest, with a tie": (
        """contract a = first 2 occurrences on occurrence xs 5
           contract b = from occurrence 3 on occurrence xs 5
           contract c = share 100% where peril = wind on largest 1 occurrence""",
        "trial,sequence,peril,loss\n1,1,fire,5\n1,2,wind,9\n1,3,fire,9\n1,4,fire,6\n",
        {"a": [8], "b": [1], "c": [9]},
    ),
    "residue tips no rank and no bonus": (
        """contract a = from occurrence 2 on occurrence xs 0.3
           contract b = occurrence xs 0.3 where event = 1 premium 10 no claims bonus 10%""",
        "trial,event,loss\n1,1,0.1\n1,1,0.2\n1,2,5\n",
        {"a": [0], "b.no_claims_bonus": [1]},
    ),
    "a cent short of a franchise is short": (
        "franchise 1bn",
        "trial,loss\n1,999999999.99\n2,1000000000\n",
        {"ceded": [0, 1e9]},
    ),
    "an aggregate is allocated by its own input": (
        """contract a = aggregate 10 on risk xs 5
           contract b = share 100% on allocated a where state = GA""",
        ONE_EVENT,
        {"b": [10 * 5 / 30]},
    ),
    "rate on line follows part of, later shares and placed": (
        "share 50% on occurrence 5 part of 20 xs 10 with 1 reinstatement at 100% premium 10% rol placed 80% commission 100%",
        THREE,
        {"ceded": [4], "ceded.commission": [0.2], "ceded.reinstatement_premium": [0.2]},
    ),
    "a premium for 100% is cut to the part": (
        "occurrence 5 part of 20 xs 10 premium 8 for 100% commission 100%",
        THREE,
        {"ceded.commission": [2]},
    ),
    "unlimited paid reinstatements, and brokerage on them": (
        "occurrence 10 xs 10 with unlimited reinstatements at 50% premium 4 brokerage 10% and 5% on reinstatements",
        THREE,
        {
            "ceded.reinstatement_premium": [5],
            "ceded.brokerage": [0.65],
            "ceded.net_cost": [-16],
            "ceded.reinsurer_result": [-16.65],
        },
    ),
    "reinstatements written in a cover are the contract's": (
        "cover tower = occurrence 10 xs 10 with 1 reinstatement at 100%\ncontract a = tower premium 30% rol",
        THREE,
        {"a.reinstatement_premium": [3]},
    ),
    "time left under a June inception": (
        "period 2026-06-01 to 2027-05-31\noccurrence 10 with 1 reinstatement at 100% pro rata as to time premium 365",
        "trial,date,loss\n1,2031-05-22,10\n2,2031-06-01,10\n",
        {"ceded.reinstatement_premium": [10, 365]},
    ),
    "a slide before and after a corridor": (
        """contract a = share 100% premium 100 loss corridor 60% to 70% commission sliding 40% at 50% to 20% at 90% before corridor
           contract b = share 100% premium 100 loss corridor 60% to 70% commission sliding 40% at 50% to 20% at 90% after corridor""",
        THREE,
        {"a": [70], "a.commission": [25], "b.commission": [30]},
    ),
    "a corridor erodes in order, so it inures": (
        "contract a = share 100% premium 100 loss corridor 10% to 30%\ncontract b = occurrence xs 10 on net of a",
        THREE,
        {"a": [60], "b": [5]},
    ),
    "profit commission counts reinstatement premium as income": (
        "occurrence 10 xs 35 with 1 reinstatement at 100% premium 20 profit commission 50% after 10% expenses",
        THREE,
        {"ceded.profit_commission": [11]},
    ),
    "a premium for 100% is cut to the part, through a cover too": (
        "cover l = occurrence 5 part of 20 xs 10 with 1 reinstatement at 100%\ncontract a = aggregate 8 on l premium 4 for 100%",
        THREE,
        {"a": [8], "a.reinstatement_premium": [1]},
    ),
    "allocated reinstatement premium goes to the occurrence that runs it up": (
        "contract cat = occurrence 10 xs 10 with 1 reinstatement at 100% premium 2\n"
        "contract rpp = allocated cat.reinstatement_premium where peril = wind",
        "trial,sequence,peril,loss\n1,1,quake,18\n1,2,wind,20\n",
        {"cat.reinstatement_premium": [2], "rpp": [0.4]},
    ),
    "a word processor's marks match the typed ones": (
        "share 100% where name in (“Lloyd’s”, “wind\xa0storm”) # a comment\x0bpla\xadced 50%",
        "trial,name,loss\n1,Lloyd's,2\n1,wind storm,4\n1,other,8\n",
        {"ceded": [3]},
    ),
    "an exchange rate, either way round": (
        "currency EUR\nexchange rate EUR = 1.25 USD\noccurrence $25 xs €10",
        THREE,
        {"ceded": [40]},
    ),
    "nouns as names, and a name before its definition": (
        "contract a = share share on occurrence limit xs minimum\nlet limit = (2 * minimum)\nlet minimum = 10\nlet share = 50%",
        THREE,
        {"a": [20]},
    ),
}


@pytest.mark.parametrize("engine", ["vector", "reference"])
@pytest.mark.parametrize("name", CASES)
def test_it_pays(name, engine, tmp_path, monkeypatch):
    monkeypatch.setenv("HELIOS_ENGINE", engine)
    contract, table, expected = CASES[name]
    (tmp_path / "losses.csv").write_text(table)
    result = helios.compile(contract).run(helios.read_losses(tmp_path / "losses.csv"))
    for amount, values in expected.items():
        assert result[amount].values.tolist() == pytest.approx(values, rel=1e-12, abs=1e-12), amount


REFUSALS = [
    ("share 5% where perl = wind", "trial,peril,loss\n1,wind,1\n", "missing-column", "did you mean `peril`"),
    ("share 5% during Jun 1 to Jul 1", THREE, "missing-column", "no date"),
    ("share 5% where state > 5", ONE_EVENT, "bad-cell", "'FL' at line 2"),
    ("share 5% where tiv > 5", "trial,tiv,loss\n1,6,1\n1,,2\n", "bad-cell", "blank at line 3"),
    ("share column part", "trial,part,loss\n1,25,8\n", "bad-cell", "from 0 to 1"),
    ("aggregate xs 1 per member", "trial,member,loss\n1,a,8\n1,,8\n", "bad-cell", "blank at line 3"),
    ("occurrence 5 on event column n", "trial,event,n,loss\n1,1,1,8\n1,1,2,8\n", "varying-index", "line 3"),
    ("aggregate 5 per state on occurrence 50", ONE_EVENT, "varying-column", "allocated"),
    ("occurrence 10 - occurrence 20", "trial,loss\n1,5\n2,15\n", "negative-amount", "is paid by `ceded` in trial 2"),
    (
        "contract a = share 60%\ncontract b = occurrence xs 5\ncontract c = occurrence 5 xs 1 on net of a, b",
        "trial,loss\n1,5\n3,100\n",
        "negative-amount",
        "(-55) enters `occurrence 5 xs 1` in trial 3",
    ),
]


@pytest.mark.parametrize("engine", ["vector", "reference"])
@pytest.mark.parametrize(("contract", "table", "code", "words"), REFUSALS)
def test_it_refuses_what_it_would_have_to_guess(contract, table, code, words, engine, tmp_path, monkeypatch):
    monkeypatch.setenv("HELIOS_ENGINE", engine)
    (tmp_path / "losses.csv").write_text(table)
    losses = helios.read_losses(tmp_path / "losses.csv")
    for _ in range(3):
        with pytest.raises(helios.HeliosError) as refusal:
            helios.compile(contract).run(losses)
        assert refusal.value.diagnostics[0].code == code
        assert words in str(refusal.value)
