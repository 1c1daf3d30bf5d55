"""How many seeded slips `check` finds, and its false alarms: `python -m tests.analysis.seeded_slips [-v]`.

Each slip is one change to one file of contracts/, whose examples and requirements have been taken out.
"""

import re
import sys
import tomllib
from collections import Counter
from pathlib import Path

import helios_dsl as helios
from helios_dsl import spec
from helios_dsl.diagnostics import Source
from helios_dsl.oed import import_oed
from helios_dsl.syntax.literals import read_number
from helios_dsl.syntax.to_spec import read_file
from helios_dsl.text.money import money_text, percent_text
from tests.test_docs import BLOCK, PAGES, ROOT

SHARED = ROOT.parent / "shared"
NEW_LINTS = ("odd-layer", "out-of-scale")


def statements(text):
    return read_file(Source("<text>", text)).statements


def replaced(text, span, words):
    return text[: span.start] + words + text[span.end :]


def without_checks(text):
    for statement in reversed(statements(text)):
        if isinstance(statement, spec.ExampleStatement | spec.RequireStatement):
            text = replaced(text, statement.span, "")
    return text


def slips_in(text):
    """The kind of each slip that can be made, and the file with it. Every place is tried, so nothing is chosen."""
    for statement in statements(text):
        if not isinstance(statement, spec.ModelStatement):
            for piece in spec.descendants(statement):
                for kind, span, words in _slips_of(piece, text):
                    yield kind, replaced(text, span, words)


def _slips_of(piece, text):
    def from_word(span, word):
        return span._replace(start=[each.start() for each in re.finditer(rf"\b({word})\b", text[: span.start])][-1])

    match piece:
        case spec.NumberLiteral() if (number := read_number(piece)).has_suffix:
            yield "a suffix left off", piece.span, piece.text.rstrip("kMbn")
            for factor in (number.value * 1000, number.value / 1000):
                yield "the wrong suffix", piece.span, money_text(factor)
            for factor in (number.value * 10, number.value / 10):
                yield "an amount out by ten times", piece.span, money_text(factor)
        case spec.NumberLiteral() if number.is_percent and number.value:
            for factor in (number.value * 10, number.value / 10):
                yield "a percentage out by ten times", piece.span, percent_text(factor)
        case spec.Where():
            yield "`where` left out", piece.span, ""
        case spec.Per():
            yield "`per` left out", piece.span, ""
        case spec.NetOf():
            yield "`net of` left out", piece.span, "subject"
        case spec.With(options=(_,)):
            yield "an option left out", piece.span, ""
        case spec.With(options=(first, second, *_)):
            yield "an option left out", first.span._replace(end=second.span.start), ""
            for option in piece.options[1:]:
                yield "an option left out", from_word(option.span, "and"), ""
        case spec.LayerTerm(limit=limit, attachment=attachment) if limit and attachment:
            swapped = f"{attachment.span.text} xs {limit.span.text}"
            if limit != attachment:
                yield "limit and attachment swapped", limit.span.through(attachment.span), swapped


def faults(text):
    return {each.code for each in helios.check(text) if each.severity != "note"}


def correct_programmes():
    """By origin, the texts that are meant to be right."""
    yield from (("contracts/", path.read_text("utf-8")) for path in sorted(ROOT.glob("contracts/*.helios")))
    for page in PAGES:
        for _, language, info, text in BLOCK.findall(page.read_text("utf-8")):
            if language == "helios" and "error=" not in info:
                yield "the manual's examples", text
    cases = [case for path in sorted(SHARED.glob("cases/*.toml")) for case in tomllib.loads(path.read_text())["case"]]
    meant = [case for case in cases if case.get("check", "clean") == "clean" and not {"hint", "refused"} & set(case)]
    for text in dict.fromkeys(case[key] for case in meant for key in ("contract", "other") if key in case):
        yield "acceptance cases", text
    for info in sorted(SHARED.glob("losses/**/*ri_info*.csv")):
        yield "OED imports", import_oed(str(info), str(info).replace("ri_info", "ri_scope"))[0]


def main():
    is_verbose = "-v" in sys.argv
    seeded, caught, only_new = Counter(), Counter(), 0
    for path in sorted(Path(ROOT, "contracts").glob("*.helios")):
        text = without_checks(path.read_text("utf-8"))
        already = faults(text)
        for kind, slipped in slips_in(text):
            found = faults(slipped) - already
            assert "syntax" not in found, slipped
            seeded[kind] += 1
            caught[kind] += bool(found)
            only_new += bool(found) and found <= set(NEW_LINTS)
            if is_verbose and not found:
                print("missed:", path.name, *(set(slipped.splitlines()) - set(text.splitlines())))
    for kind in seeded:
        print(f"| {kind} | {seeded[kind]} | {caught[kind]} | {caught[kind] / seeded[kind]:.0%} |")
    print(f"| all | {seeded.total()} | {caught.total()} | {caught.total() / seeded.total():.0%} |")
    print(f"{only_new} are found only by {' and '.join(NEW_LINTS)}\n")
    files, warned, by_new = Counter(), Counter(), Counter()
    for origin, text in correct_programmes():
        found = helios.check(text)
        if not any(each.severity == "error" for each in found):
            alarms = [each for each in found if each.severity == "warning"]
            files[origin] += 1
            warned[origin] += bool(alarms)
            by_new[origin] += any(each.code in NEW_LINTS for each in alarms)
            print(*(f"{origin}: {each}\n" for each in alarms if is_verbose), end="")
    for origin in files:
        print(f"| {origin} | {files[origin]} | {warned[origin]} | {by_new[origin]} |")


if __name__ == "__main__":
    main()
