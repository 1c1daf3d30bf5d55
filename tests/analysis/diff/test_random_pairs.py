"""On random pairs, "same" is never contradicted by random losses, and every witness is real."""

import re

from hypothesis import assume, given, settings
from hypothesis import strategies as st

from helios_dsl.analysis.diff import compare
from helios_dsl.analysis.diff.budget import Budget
from helios_dsl.analysis.diff.normal import Normaliser, conditions_in
from helios_dsl.analysis.diff.trimming import Trimmer
from helios_dsl.diagnostics import HeliosError
from helios_dsl.reference.engine import Reference
from helios_dsl.reference.year import arranged
from helios_dsl.terms.build import annual
from helios_dsl.terms.nodes import walk
from helios_dsl.terms.outputs import outputs
from tests.analysis.diff.support import assert_witness_is_real, compiled, figures
from tests.strategies import contract_files, years

NUMBER = r"(\d+(?:\.\d+)?)"
PLAIN = r"(?= on )"
# Each keeps every amount, at every resolution.
REWRITES = [
    (rf"(?<!running )\b(risk|occurrence|aggregate) {NUMBER} xs {NUMBER}{PLAIN}", r"\1 \2 on \1 xs \3"),
    (rf"\b(risk|occurrence) {NUMBER} xs {NUMBER}{PLAIN}", r"scale 200% on \1 (\2 / 2) xs (\3 / 2) on share 50%"),
    (r"\bscale 110%", "share 50% on scale 220%"),
    (r"peril = wind", 'not peril != "WIND"'),
    (r"in \(Quake, fire\)", "= fire or peril = quake"),
    (r"not \(peril = fire or industry >= 3\)", "industry < 3 and peril != fire"),
    (r"member not in \(1, 3\)", "member != 3 and member != 1"),
    (r"on subject$", "on ((subject during Jan 1 to May 31) + (subject during Jun 1 to Dec 31))"),
    (r"on subject$", "on (risk 1 + risk xs 1)"),
    (r"per member, line", "per line, member"),
    (r"no reinstatements", "0 free reinstatements"),
    (r" placed 50%", " placed (1 / 2)"),
]
# Each may change an amount, or may not.
MUTATIONS = [
    (rf"(?<= ){NUMBER}(?= |$)", r"(\1 + 1)"),
    (rf"(?<= ){NUMBER}(?= |$)", r"(\1 * 2)"),
    (r"\d+%", "40%"),
    (r"\brisk\b", "occurrence"),
    (r"\boccurrence(?= \d| xs)", "running aggregate"),
    (r"running aggregate", "aggregate"),
    (r"\bfirst\b", "largest"),
    (r"franchise (?!over)", "franchise over "),
    (r"\b(deemed|allocated) ", ""),
    (r"\baad\b", "aal"),
    (r"lesser", "greater"),
    (r" \+ ", " - "),
    (r" per member, line| pro rata as to time| no claims bonus 10%| where peril = wind|^period .*", ""),
    (r"Nov 30", "Sep 27"),
    (r"\b(share \d+%) on (occurrence [\d.]+ xs [\d.]+) on", r"\2 on \1 on"),
]


@st.composite
def edited(draw, text, edits):
    matches = [(match, new) for old, new in edits for match in re.finditer(old, text, re.MULTILINE)]
    assume(matches)
    match, new = draw(st.sampled_from(matches))
    return text[: match.start()] + match.expand(new) + text[match.end() :]


def agree(before, after):
    if isinstance(before, str) or isinstance(after, str):
        return isinstance(before, str) == isinstance(after, str)
    return all(
        before.get(name, 0) == after.get(name, 0) for name in before.keys() & after.keys() | _flows(before, after)
    )


def _flows(before, after):
    return {name for name in before.keys() ^ after.keys() if name.endswith(("premium", "commission", "bonus"))}


def check(old, new, samples):
    sides = compiled(old), compiled(new)
    assume(not sides[0].errors and not sides[1].errors)
    comparison = compare(*sides, effort=0.01)
    if comparison.witness:
        assert_witness_is_real(old, new, comparison)
    if comparison.verdict == "same":
        for rows in samples:
            assert agree(*(figures(side, rows) for side in sides)), rows
    return comparison


SAMPLES = st.lists(years(), min_size=4, max_size=4)


@settings(max_examples=50)
@given(st.data(), contract_files(), SAMPLES)
def test_after_a_change_every_verdict_holds(data, old, samples):
    check(old, data.draw(edited(old, MUTATIONS)), samples)


@settings(max_examples=40)
@given(st.data(), contract_files(), SAMPLES)
def test_an_equivalent_wording_is_proved_the_same(data, old, samples):
    # These read the layers as they are written, so a rewrite may change them.
    assume("allocated" not in old and "rate on line" not in old)
    assert check(old, data.draw(edited(old, REWRITES)), samples).verdict == "same"


@settings(max_examples=20)
@given(contract_files(), contract_files())
def test_between_unrelated_files_every_witness_is_real(old, new):
    check(old, new, [])


@settings(max_examples=40)
@given(contract_files(), SAMPLES)
def test_any_two_terms_with_one_normal_form_pay_alike(text, samples):
    treaty = compiled(text).treaty
    terms = walk(output.annual for output in outputs(treaty).values())
    terms += map(annual, list(terms))
    normal = Normaliser(conditions_in(terms), Budget(10**7))
    for rows in samples:
        engine, amounts_by_form = Reference(arranged(rows, treaty.period)), {}
        for term in terms:
            try:
                amounts = engine.amounts(term)
            except HeliosError:
                continue
            assert amounts_by_form.setdefault((term.grain, frozenset(normal(term).items())), amounts) == amounts


# Small whole numbers, so that limits often meet what can reach them exactly.
STEPS = st.sampled_from(
    [
        *("risk {} xs {}", "risk {} with occurrence limit {}", "risk {} with aal {}", "share 50%", "scale 200%"),
        *("occurrence {}", "occurrence {} xs {}", "occurrence {} with aad {}", "franchise {}", "franchise {} pays {}"),
        *("first {} occurrences", "largest {} occurrences", "from occurrence {}", "running aggregate {} xs {}"),
        *("aggregate {}", "aggregate {} xs {}", "aggregate {} per member"),
    ]
)


@st.composite
def chains(draw):
    steps = sorted(draw(st.lists(STEPS, min_size=2, max_size=4)), key=lambda step: step.startswith("risk"))
    steps.sort(key=lambda step: not step.startswith("aggregate"))
    return " on ".join(step.format(draw(st.integers(1, 4)), draw(st.integers(1, 4))) for step in steps)


@settings(max_examples=100)
@given(chains() | contract_files(), SAMPLES)
def test_trimming_changes_no_amount(text, samples):
    compilation = compiled(text)
    assume(not compilation.errors)
    treaty, trimmed = compilation.treaty, Trimmer(Budget(10**7), compilation.treaty.period)
    terms = [term for output in outputs(treaty).values() for term in (output.term, output.annual)]
    for rows in samples:
        engine = Reference(arranged(rows, treaty.period))
        for term in terms:
            try:
                amounts = engine.amounts(term)
            except HeliosError:
                continue
            assert engine.amounts(trimmed(term)) == amounts
