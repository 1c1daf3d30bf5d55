import pytest

from helios_dsl.analysis.examples import year_of
from helios_dsl.reference.engine import Reference
from tests.analysis.helpers import codes, compiled, findings

LAYER = "contract a = occurrence 30M xs 10M with 1 reinstatement at 100% premium 3M placed 50%\n"
QUOTA = """contract q = share 50% premium 100 commission sliding 35% at 55% to 25% at 65%
    profit commission 20% after 10% expenses brokerage 2% no claims bonus 5%
"""
TWO = "contract a = occurrence 20 xs 10 premium 4\ncontract b = occurrence 20 xs 20 premium 2\n"
TWO += "programme now = a\nprogramme later = b\n"
SHORT = "period 2026-06-01 to 2026-11-30\n"


@pytest.mark.parametrize(
    "text",
    [
        LAYER + 'example "x" losses 25M, 50M, 50M expect a = 30M expect net = 95M expect ceded = 30M',
        LAYER + 'example "x" losses 25M expect a.reinstatement_premium = 750k expect subject = 25M',
        LAYER + 'example "x" losses 25M expect a.Premium = 1.5M expect a.max_recovery = 30M expect NET = 17.5M',
        LAYER + 'example "x" losses 8M (event = 1), 8M (event = 1), 8M expect a = 3M',
        LAYER + 'example "x" losses 12M expect a > 0 expect a >= 1M expect a <= 1M expect a < unlimited',
        LAYER + 'example "no losses" losses expect a = 0 expect a.net_cost = 1.5M',
        LAYER + "require a.max_recovery = 30M require a.max_occurrence_recovery >= 15M require a.premium < 2M",
        LAYER + "require ceded.max_recovery = 30M require net.max_recovery = unlimited",
        "contract a = occurrence 10M xs 10M with no reinstatements\n"
        "contract b = occurrence 10M xs 10M with aad 10M and aal 10M\n"
        "require ceded.max_occurrence_recovery <= 10M require ceded.max_occurrence_recovery = 10M",
        "contract a = occurrence 10M xs 10M with aal 20M placed 50%\n"
        "contract b = occurrence 10M xs 10M with aad 20M placed 80%\nrequire ceded.max_occurrence_recovery <= 8M",
        QUOTA + 'example "x" losses 80 expect q.commission = 35 expect q.profit_commission = 3 expect q.brokerage = 2',
        QUOTA + 'example "x" losses 0 expect q.no_claims_bonus = 5 require q.max_recovery = unlimited',
        TWO + 'example "x" losses 25 expect now.net = 10 expect later.net = 20 expect later.ceded = 5 expect net = 10',
        TWO + "require later.premium = 2 require now.max_occurrence_recovery = 20",
        'cover fl = subject where state = FL\nexample "x" losses 3 (state = fl), 4 (state = GA) expect fl = 3',
        'share 100%\nexample "x" losses (100 / 3) expect ceded = 33.33 expect ceded = (100 / 3)',
        'share 100%\nexample "x" losses 8.65M expect ceded = about 8.7M',
        'share 100%\nexample "x" losses 8.74M expect ceded = about 8.7M expect ceded = about 9M',
        SHORT + 'share 50%\nexample "x" losses 10 expect ceded = 5',
        SHORT + 'share 50%\nexample "x" losses 10 (date = 2026-07-01), 6 (date = 2026-12-01) expect ceded = 5',
        # Only what an expectation reads needs its columns.
        'contract a = share 10%\ncontract b = share 5% where line = x\nexample "x" losses 10 expect a = 1',
    ],
)
def test_true_statements_pass(text):
    assert findings(text) == ()


@pytest.mark.parametrize(
    ("check", "code", "words"),
    [
        ('example "one" losses 12.8M expect a = 1M', "example-failed", ['"one"', "is 1.4M", "be 1M"]),
        ('example "x" losses 10_000_002.02 expect a = 1', "example-failed", ["1.01"]),
        ('example "x" losses 12.9M expect a = about 1.4M', "example-failed", ["1.45M", "about 1.4M"]),
        ('example "x" losses 12.88M expect a = about 1.40M', "example-failed", ["1.44M"]),
        ('example "x" losses 10_000_002.002 expect a <= 1', "example-failed", ["1.001"]),
        ('example "x" losses 12M expect a = unlimited', "example-failed", ["unlimited"]),
        ("require a.max_recovery <= 20M", "requirement-failed", ["is 30M", "at most 20M"]),
        ("require a.max_recovery = unlimited", "requirement-failed", ["30M"]),
        ("require a.max_recovery > 30M", "requirement-failed", ["30M"]),
        ("require a.premium = 3M", "requirement-failed", ["1.5M", "3M"]),
        ("require net.max_recovery <= 1bn", "requirement-failed", ["unlimited"]),
        ("require a = 3M", "needs-losses", ["a.max_recovery"]),
        ("require a.max_recovry = 3M", "unknown-name", ["did you mean `a.max_recovery`"]),
        ("require net.premium = 3M", "wrong-kind", []),
        ('example "x" losses 1 expect cedd = 0', "unknown-name", ["did you mean `ceded`"]),
        ('example "x" losses 1 expect a.commission = 0', "unknown-name", ["no commission"]),
    ],
)
def test_a_failure_says_what_and_where(check, code, words):
    (found,) = findings(LAYER + check)
    assert (found.code, found.severity, found.line) == (code, "error", 2)
    for word in words:
        assert word in f"{found.message} {found.hint}"


def test_every_failed_expectation_is_reported():
    assert codes('share 50%\nexample "x" losses 4 expect ceded = 1 expect net = 1') == ["example-failed"] * 2


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("share 50% where peril = wind", "(peril = ...)"),
        ("share 50% during Jun 1 to Jul 1", "(date = "),
        (SHORT + "share 50% during Jun 1 to Jul 1", "(date = 2026-06-01)"),
        ("aggregate xs 1 per member", "(member = ...)"),
    ],
)
def test_an_example_that_lacks_a_column_is_told_to_add_it(text, hint):
    (found,) = findings(text + '\nexample "x" losses 10\nexpect ceded = 0')
    assert found.code == "missing-column"
    assert found.span.text == "expect ceded = 0"
    assert hint in found.hint


def test_a_negative_amount_fails_the_example():
    text = 'subject - occurrence 5 - occurrence 6\nexample "x" losses 5 expect ceded = 0'
    assert codes(text) == ["negative-amount"]


def test_a_bound_that_no_year_reaches_does_not_pass_as_the_maximum():
    # The first occurrence pays 10 and any other 20, so 30 is out of reach.
    text = "(first occurrence on occurrence 10) + (from occurrence 2 on occurrence 20)\n"
    for claim in ("= 30", ">= 30", "> 25"):
        assert set(codes(f"{text}require ceded.max_occurrence_recovery {claim}")) <= {
            "cannot-be-shown",
            "requirement-failed",
        }
        assert codes(f"{text}require ceded.max_occurrence_recovery {claim}")
    assert codes(text + "require ceded.max_occurrence_recovery <= 30 require ceded.max_occurrence_recovery >= 20") == []


def test_a_typed_in_year_is_inside_a_short_period():
    compilation = compiled(SHORT + "occurrence 10 xs 5")
    term = compilation.treaty.contracts["ceded"].term
    year = year_of(compilation.scenario("8; 30"), compilation.treaty, [term], "the scenario")
    assert Reference(year).total(term) == 13
