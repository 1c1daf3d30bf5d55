"""Each limit of docs/limits.md holds at its figure, and refuses just past it.

A limit too large to reach quickly is lowered for its test. The page's own figures are checked against the code.
"""

import re
from pathlib import Path

import openpyxl
import pytest

import helios_dsl as helios
from helios_dsl import limits
from tests.command import call

PAGE = Path(__file__).resolve().parent.parent / "docs" / "limits.md"
LOSSES = helios.Losses.from_arrays(trial=[1], loss=[8.0], trials=1, columns={"a": ["b"]})


class Refused(Exception):
    """A command's refusal, with what it said."""


def command(*arguments):
    try:
        call(*arguments)
    except AssertionError as failure:
        raise Refused(str(failure)) from None


def saved(name, text):
    Path(name).write_bytes(text.encode())
    return name


def nested(template, core, around="{}"):
    """Take a contract with this many brackets inside one another through each reader."""

    def use(count):
        text = core
        for _ in range(count):
            text = template.format(text)
        program = helios.compile(text := around.format(text))
        assert [each for each in helios.check(text) if each.severity == "error"] == []
        assert program.explain()
        assert program.run(LOSSES)["ceded"].mean >= 0
        call("fmt", "-", input=text)
        call("diff", saved("a.helios", text), saved("b.helios", text + " # The same."))

    return use


def characters_before_an_include(count):
    saved("long.helios", "#" * (count - 60))
    saved("last.helios", "share 5%")
    helios.load(saved("main.helios", 'include "long.helios" include "last.helios"'.ljust(60)))


def includes(count):
    lines = [f'include "{saved(f"{index}.helios", "")}"\n' for index in range(count)]
    helios.load(saved("main.helios", "".join(lines) + "share 5%"))


def line_bytes(count, before=1, quote=""):
    long = f"2,7,{quote}".ljust(count - len(quote) - 1, "x") + quote + "\n"
    table = saved("long.csv", "trial,loss,remark\n" + "1,5,a\n" * before + long + "3,9,b\n")
    assert helios.compile("share 100%").run(helios.read_losses(table))["ceded"].values.tolist() == [5 * before, 7, 9]


def sheet_cells(count):
    workbook = openpyxl.Workbook()
    for row in [["loss", "trial", *"abcdefghijklmnopqrstuvwx"], *[[5] * 26] * (-(-count // 26) - 1)]:
        workbook.active.append(row)
    workbook.save("in.xlsx")
    helios.read_losses("in.xlsx")


def breakdown_values(count):
    losses = helios.Losses.from_arrays(trial=[1] * count, loss=[1] * count, trials=1, columns={"id": range(count)})
    helios.breakdown(helios.compile("share 5%").run(losses), "id")


def simulate(claims, trials):
    model = helios.model(f"fixed(n = {claims}) of exponential(mean = 1)")
    assert helios.compile("share 5%").run(model, method="simulate", trials=trials)["ceded"].mean > 0


def ranges(count):
    names = "abcd"[:count]
    program = helios.compile("".join(f"let {name} = 1 " for name in names) + f"aggregate xs ({' + '.join(names)})")
    helios.optimise(program, LOSSES, vary=dict.fromkeys(names, (1, 2)), price="expected(20%)", minimise="tvar(50%)")


def export(text):
    command("export", "oed", saved("export.helios", f"currency USD {text}"), "oed")


def oed_bytes(count):
    export("contract c = share 5%")
    info = Path("oed/ri_info.csv")
    info.write_bytes(info.read_bytes().ljust(count, b"\n"))
    command("import", "oed", info, "oed/ri_scope.csv")


def tangled_rows(count):
    others = " ".join(f"contract c{index} = share 1% where LOB = v{index}" for index in range(count - 1))
    export(f"{others} contract top = share 1% on net of c0 where LOB = v0")


def words(prefix, count, joint):
    return joint.join(prefix.format(index + 1) for index in range(count))


# Each has its figure, or the name of the limit and what it is lowered to; and a use of that much.
# fmt: off
LIMITS = {
    "characters": (2_000_000, lambda count: helios.compile("share 5% #".ljust(count, "x"))),
    "characters before an include": (2_000_000, characters_before_an_include),
    "words": (("CONTRACT_WORDS", 100), lambda count: helios.compile("share 5% where " + "not " * (count - 6) + "a = b")),
    "included files": (200, includes),
    "brackets round a chain": (50, nested("({})", "share 5%")),
    "brackets of net of": (50, nested("net of allocated ({})", "share 5%")),
    "brackets of lesser of": (50, nested("lesser of (subject, {})", "share 5%")),
    "brackets of an amount": (50, nested("(1 + 1 * 50% of -{})", "1", "occurrence 5 xs {}")),
    "brackets of a test": (50, nested("not (a = c or a = d and {})", "a = b", "share 5% where {}")),
    "steps in a chain": (2_000, lambda count: helios.compile("share 99% on " * (count - 1) + "subject")),
    "steps in all": (("TERMS", 40), lambda count: helios.compile(words("contract c{0} = share {0}%", count - 1, " ").ljust(6_000))),
    "characters in a number": (60, lambda count: helios.compile("occurrence " + "1.".ljust(count, "0"))),
    "size of an amount": (10**24, lambda amount: helios.compile(f"occurrence {amount}")),
    "times over": (999, lambda last: helios.compile(f"scale {last}.5% on " + "scale 1000% on " * 99 + "subject")),
    "reinstatements": (10_000, lambda count: helios.compile(f"occurrence 5 with {count} free reinstatements")),
    "prices of reinstatements": (50, lambda count: helios.compile(f"occurrence 5 with reinstatements {words('1@{}%', count, ', ')} premium 1")),
    "trials in a table": (100_000_000, lambda count: helios.Losses.from_arrays(trial=[1], loss=[1], trials=count)),
    "size of a loss": (100, lambda power: helios.Losses.from_arrays(trial=[1], loss=[1e100 * 1.000001 ** (power - 100)], trials=1)),
    "bytes in a line": (16_777_216, line_bytes),
    "bytes in a first line, in quotes": (16_777_216, lambda count: line_bytes(count, before=0, quote='"')),
    "cells in a worksheet": (("SHEET_CELLS", 78), sheet_cells),
    "rows of a worksheet": (("SHEET_ROWS", 20), lambda count: helios.compile("share 5%").run(helios.Losses.from_arrays(trial=[1], loss=[1], trials=count)).write("out.xlsx")),
    "values of --by": (10_000, breakdown_values),
    "simulated trials": (("SIMULATED_TRIALS", 20), lambda count: simulate(1, count)),
    "claims in a trial": (("CLAIMS_IN_TRIAL", 600_000), lambda count: simulate(count, 1)),
    "claims in a simulation": (("SIMULATED_CLAIMS", 20), lambda count: simulate(1, count)),
    "structures in Python": (("VARIANTS", 5), lambda count: helios.compile("let a = 1 occurrence xs a").sweep(LOSSES, a=range(count))),
    "structures of --vary": (("VARIANTS", 5), lambda count: command("sweep", "-e", "let a = 1 occurrence xs a", "--scenario", "8", "--vary", f"a=1..{count}:1")),
    "ranges with no step": (("CONTINUOUS_RANGES", 1), ranges),
    "bytes of an OED file": (("OED_FILE_BYTES", 2_000), oed_bytes),
    "scope rows": (("OED_SCOPE_ROWS", 20), lambda count: export(f"contract c = share 5% where LOB in ({words('v{}', count, ', ')})")),
    "parts of a sum": (("OED_PIECES", 20), lambda count: export("contract c = " + words("(occurrence 1 xs {})", count, " + "))),
    "info rows not in tiers": (("OED_TANGLED_ROWS", 5), tangled_rows),
}
# fmt: on


@pytest.mark.parametrize("name", LIMITS)
def test_a_limit_holds_at_its_figure_and_refuses_one_more(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    figure, use = LIMITS[name]
    if isinstance(figure, tuple):
        constant, figure = figure
        monkeypatch.setattr(limits, constant, figure)
    use(figure)
    with pytest.raises((helios.HeliosError, Refused), match=r"error\[(limit-exceeded|bad-amount|bad-loss)\]"):
        use(figure + 1)


def test_simple_brackets_may_go_deeper():
    assert helios.compile("share 50% where " + "(" * 150 + "a = b" + ")" * 150).run(LOSSES)["ceded"].mean == 4


def test_the_diagnostics_of_a_file_stop_at_the_limit():
    counts = [len(helios.check(words("contract c{} = share 200%", count, "\n"))) for count in (99, 100, 101)]
    assert counts == [99, 100, 100]


def test_the_page_states_the_figures_of_the_code():
    rows = re.findall(r"^\| .+ \| (.+) \|$", PAGE.read_text("utf-8"), re.MULTILINE)
    stated = {float(figure.replace(",", "")) for row in rows for figure in re.findall(r"\d+(?:,\d{3})*(?:e\d+)?", row)}
    # These two follow from the limits on bits and on words.
    derived = {12_000, 17_000}
    assert stated - derived <= {float(value) for name, value in vars(limits).items() if name.isupper()}
