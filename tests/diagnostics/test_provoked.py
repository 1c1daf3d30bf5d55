"""A small input for each code that the tests of a feature do not name."""

import math
import shlex
import sys
from pathlib import Path
from statistics import NormalDist
from types import SimpleNamespace
from zipfile import ZipFile

import openpyxl
import pytest
from click.testing import CliRunner

import helios_dsl as helios
from helios_dsl import charts
from helios_dsl.cli import helios as command
from helios_dsl.diagnostics import Diagnostic
from tests.command import call


def saved(lines, name="t.csv"):
    """Save a table whose lines are parted by `|`."""
    Path(name).write_text(lines.replace("|", "\n") + "\n", "utf-8")


def cli(line, *tables):
    """A command, with the tables that it reads as t.csv and u.csv."""

    def printed():
        for lines, name in zip(tables, ["t.csv", "u.csv"], strict=False):
            saved(lines, name)
        return CliRunner().invoke(command, shlex.split(line), catch_exceptions=False).output

    return printed


def check(wording):
    return cli(f"check -e '{wording}'")


def table(lines, flags="", wording="share 50%"):
    return cli(f"run -e '{wording}' --losses t.csv {flags}", lines)


def model(text, flags="", wording="occurrence xs 1", events=""):
    return cli(f"run -e '{wording}' --model '{text}' {flags}", events)


def fit(losses, flags="--years 5"):
    return cli(f"fit t.csv {flags}", "loss|" + "|".join(map(str, losses)))


def export(wording, flags=""):
    return cli(f"export oed t.csv oed {flags}", f"currency USD {wording}")


def oed(more_fields="", more_cells="", percent="0.5"):
    fields = "ReinsNumber,ReinsType,ReinsPeril,CededPercent,PlacedPercent,ReinsCurrency,InuringPriority"
    info = f"{fields}{more_fields}|1,QS,AA1,{percent},1,USD,1{more_cells}"
    return cli("import oed t.csv u.csv", info, "ReinsNumber|1")


def workbook(rows, flags="", other_sheet=None):
    def printed():
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        if other_sheet:
            book.create_sheet(other_sheet).append(["Invented losses"])
        book.save("t.xlsx")
        return cli(f"run -e 'share 50%' --losses t.xlsx {flags}")()

    return printed


def in_files(contents, losses):
    def printed():
        for name, data in contents.items():
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_bytes(data)
        return cli(f"run -e 'share 50%' --losses {losses}")()

    return printed


def archive_of_two_tables():
    with ZipFile("t.zip", "w") as archive:
        for name in ("a.csv", "b.csv"):
            archive.writestr(name, "trial,loss\n1,5\n")
    return cli("run -e 'share 50%' --losses t.zip")()


def python(use):
    def printed():
        with pytest.raises(helios.HeliosError) as raised:
            use()
        return str(raised.value)

    return printed


def with_module(name, module, provoke):
    def printed():
        with pytest.MonkeyPatch.context() as patch:
            patch.setitem(sys.modules, name, module)
            return provoke()

    return printed


def failing(fault):
    def fail(*arguments, **options):
        raise fault

    return fail


YEARS = "trial,loss|1,5|2,9|3,20"
EVENTS = "event,rate,loss,peril|1,0.1,5,wind"
PRICED = "--price 'expected(20%)'"
PARETO = "poisson(1) of pareto(shape = {}, minimum = 1)"
FEW = "--method simulate --trials 200"
PROTECTED = "contract a = occurrence 9 with 1 reinstatement at 100% premium 2 contract b = a.reinstatement_premium"
PARETO_CLAIMS = [round(1000 * (41 / rank) ** 0.8) for rank in range(1, 41)]
# The upper half of a lognormal, in years whose counts vary so little that a binomial fits them best.
EVEN_YEARS = "trial,loss|" + "|".join(
    f"{rank % 5 + 1},{1000 * math.exp(NormalDist().inv_cdf(0.5 + rank / 86)):.0f}" for rank in range(1, 43)
)
UNCERTAIN = "event,rate,loss,sd,exposure|" + "|".join(f"{index},0.001,{5 + index / 100},1,40" for index in range(1001))

# fmt: off
PROVOKED = {
    "ambiguous-column": table("event,year,rate,loss|1,1,0.1,5"),
    "ambiguous-date": table("date,loss|03/04/2026,5"),
    "ambiguous-number": table("trial;loss|1;1.234"),
    "ambiguous-table": archive_of_two_tables,
    "assumed": export("contract c = risk 3M xs 2M"),
    "bad-array": python(lambda: helios.Losses.from_arrays(trial=[1, 2], loss=[5], trials=2)),
    "bad-event": table("event,rate,loss|1,-0.1,5"),
    "bad-exposure": table("event,rate,loss,sd,exposure|1,0.1,5,1,lots"),
    "bad-field": oed(percent="half"),
    "bad-header": oed(",ReinsType", ",QS"),
    "bad-loss": table("trial,loss|1,-5"),
    "bad-name": check("let a² = 1"),
    "bad-quotes": table('trial,loss,remark|1,5,"open|2,6,a'),
    "bad-rate": check("currency USD exchange rate EUR = 0 USD"),
    "bad-rename": export("contract c = share 5% where line = a", "--rename line=Nothing"),
    "bad-row": oed(more_cells=",surplus"),
    "bad-sample": table("Period,EventId,SampleId,Loss|1,1,1,5", "--sample mean --trials 1"),
    "bad-sd": table("event,rate,loss,sd,exposure|1,0.1,5,wide,40"),
    "bad-sequence": check('share 5% example "a" losses 5 (sequence = early) expect net = 1'),
    "bad-trial": table("trial,loss|-1,5"),
    "bad-trial-count": python(lambda: helios.Losses.from_arrays(trial=[1], loss=[5], trials=0)),
    "bad-weight": table("trial,weight,loss|1,-1,5", "--column weight=weight"),
    "blank-events": table("trial,event,loss|1,,5|1,7,5", wording="occurrence xs 1"),
    "cluster-failed": with_module("distributed", SimpleNamespace(__spec__=True, Client=failing(OSError("no answer"))), table(YEARS, "--scheduler nowhere")),
    "cycle": check("let a = b let b = a"),
    "date-order": table("date,loss|23/04/2026,5|03/04/2026,5"),
    "decimal-comma": table("trial;loss|1;5,25"),
    "defined-twice": check("let a = 1 let a = 2"),
    "duplicate-attribute": model('event_table("t.csv") with peril = hail', events=EVENTS),
    "encoding": in_files({"t.csv": "trial,loss,région\n1,5,Genève\n".encode("cp1252")}, "t.csv"),
    "event-rates": table("event_id,rup_id,loss|1,1,5", "--trials 10"),
    "family-passed-over": cli("fit t.csv --threshold 1000 --sizes lognormal", EVEN_YEARS),
    "far-tail": model("poisson(1) of exponential(mean = 1)", "--price 'proportional_hazards(8)'", "aggregate xs 1"),
    "file-order": table("trial,loss|1,5|1,9", wording="first occurrence"),
    "first-programme": cli("sweep -e 'let a = 1 contract c = occurrence xs a programme p = c programme q = c' --scenario 5 --vary a=1,2"),
    "fitted-occurrences": cli("fit t.csv --sizes pareto", "trial,event,loss|1,0,5|" + "|".join(f"1,{id},{loss}" for id, loss in enumerate(PARETO_CLAIMS))),
    "folder": in_files({"parts/a.csv": b"trial,loss\n1,5\n", "parts/b.csv": b"trial,loss\n2,5\n"}, "parts"),
    "free-cover": table(YEARS, PRICED, "occurrence 5 xs 100"),
    "grossed-up": table(YEARS, PRICED, "occurrence 5 premium 2 brokerage 10%"),
    "heavy-distorted-tail": model(PARETO.format(2.5), f"{FEW} --price 'proportional_hazards(1.5)'"),
    "held-at-quote": table(YEARS, PRICED, "share 50% premium 9 loss ratio cap 90%"),
    "implied-currency": table(YEARS, wording="exchange rate EUR = 1.1 USD occurrence EUR 5"),
    "infeasible": cli(f"optimise -e 'let a = 1 occurrence xs a' --scenario 9 --vary a=1,2 {PRICED} --minimise 'tvar(50%)' --subject-to 'premium <= 1'"),
    "infinite-objective": cli(f"optimise -e 'let a = 1 occurrence 5 xs a' --model '{PARETO.format(0.9)}' {FEW} --vary a=1,2 {PRICED} --minimise 'tvar(90%)'"),
    "infinite-price": model(PARETO.format(0.9), f"{FEW} {PRICED}"),
    "interpolated-events": table(UNCERTAIN, "--method fft --step 1 --buckets 256 --return-periods 5 --levels 0.8"),
    "left-out": export("contract c = share 5% premium 1M commission 20%"),
    "likely-threshold": fit(PARETO_CLAIMS, "--years 5 --sizes pareto"),
    "missing-extra": with_module("openpyxl", None, table(YEARS, "--out out.xlsx")),
    "missing-inuring": check("contract a = share 5% contract b = share 5% on net of a programme p = b"),
    "missing-rates": table("EventId,SummaryId,SampleType,MeanLoss,SDLoss|1,1,1,5,0"),
    "missing-sheet": workbook([["trial", "loss"], [1, 5]], "--sheet other"),
    "no-capital": table(YEARS, "--trials 100 --price 'cost_of_capital(rate = 6%, level = 90%)'"),
    "no-contract": table(YEARS, wording="let a = 1"),
    "no-effect": oed(",ReinsInceptionDate,UseReinsDates", ",2026-01-01,N"),
    "no-fit": fit([1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12], "--years 5 --sizes lomax"),
    "no-layers": python(lambda: charts.tower(helios.compile("let a = 1"))),
    "no-losses": table("trial,loss"),
    "no-price": table("trial,loss|1,5", "--price 'standard_deviation(0.1)'"),
    "no-programme": table(YEARS, wording="contract a = share 5% contract b = share 5% programme p = a"),
    "no-real-dates": model("poisson(1) of exponential(mean = 1)", FEW, "share 5% during 2026-01-01 to 2026-06-30"),
    "noisy-measure": model("poisson(1) of lognormal(mu = 0, sigma = 2)", FEW),
    "not-a-term": check("subject on share 5%"),
    "not-an-event-table": model('event_table("t.csv")', events=YEARS),
    "not-claims": cli("fit t.csv", EVENTS),
    "not-losses": table("ReturnPeriod,Loss|100,5|200,9"),
    "not-streamed": table("date,loss|2026-01-05,5", "--stream"),
    "nothing-to-export": export("contract c = first occurrence", "--lossy"),
    "oasis-differs": export("contract q = share 5% placed 50% contract c = occurrence 5M on net of deemed q"),
    "percent-rates": table("event,rate (%),loss|1,10,5"),
    "premium-and-loss": check(f"{PROTECTED} + a"),
    "protected-premium": table(YEARS, PRICED, PROTECTED),
    "ragged-row": table("trial,loss|1,5|2,6,7|3,8"),
    "repeated-name": check("contract a = share 5% programme p = a, a"),
    "sample": table("Period,EventId,SampleId,Loss|1,1,1,5|1,1,-1,4", "--trials 1"),
    "scaled-weights": table("trial,weight,loss|1,2,5|2,6,5", "--column weight=weight"),
    "selected-rows": table("trial,loss,peril|1,5,wind|2,6,hail", "--select peril=wind"),
    "separator": table("trial;loss|1;5"),
    "sheet": workbook([["trial", "loss"], [1, 5]], other_sheet="remarks"),
    "short-years": table("date,loss|23/04/26,5", "--dates dmy"),
    "simulated": model("poisson(1) of exponential(mean = 1)", wording="largest 2 occurrences"),
    "streamed": table(YEARS, "--stream"),
    "swamped-net": table("trial,loss|1,1e10|2,3e10", wording="occurrence xs 1"),
    "thin-tail": table(YEARS, "--price 'cost_of_capital(rate = 6%, level = 99%)'"),
    "thousands-commas": table('trial,loss|1,"1,234"'),
    "time-zones": table("date,loss|2026-04-23T10:00:00+02:00,5"),
    "too-few-claims": fit([5, 9]),
    "too-few-trials": table(YEARS, "--trials 2"),
    "trended": table("date,loss|2020-04-23,5", "--trend 5% --trend-to 2026-07-01"),
    "uncalculated-formula": workbook([["trial", "loss"], [1, 5], [2, "=B2*2"]]),
    "unknown-currency": check("currency ABC"),
    "unknown-trial-count": table("event_id,rup_id,year,loss|1,1,1,5"),
    "unknown-value": table("trial,loss,peril|1,5,wind", "--select peril=hail"),
    "unread-attribute": cli("run -e 'share 5% where peril = wind' --scenario '5 (peril = wind); 6 (perill = wind)'"),
    "unwritable-file": table(YEARS, "--out absent/out.csv"),
    "wrong-total": table(f"{YEARS}|Total,99"),
}
# fmt: on


@pytest.mark.parametrize("code", PROVOKED)
def test_a_user_is_told(code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # A run prints its notes without their codes, so each diagnostic is seen as it is made.
    made = []
    make = Diagnostic.__init__
    monkeypatch.setattr(Diagnostic, "__init__", lambda self, *a, **k: made.append(self) or make(self, *a, **k))
    printed = PROVOKED[code]()
    assert any(each.code == code and each.message in printed for each in made), printed


def test_a_lack_of_memory_is_an_error_with_a_code(monkeypatch):
    monkeypatch.setattr(command.get_command(None, "run"), "callback", failing(MemoryError()))
    assert "error[out-of-memory]" in call("run", status=1).stderr
