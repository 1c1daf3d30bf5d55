"""A sample of every clause, term, option and test, which every reader of a contract must handle.

A rule or a keyword of the grammar that has no sample fails here. To add one, add a line to ROWS.
"""

import re
from pathlib import Path
from typing import NamedTuple

import pytest

import helios_dsl as helios
from helios_dsl.diagnostics import Source
from helios_dsl.syntax.grammar import lark_parser
from helios_dsl.syntax.parser import parse
from helios_dsl.syntax.phrases import Phrase, Token
from tests.command import call, call_json


class Row(NamedTuple):
    # The sample stands «between these marks». Its figures are its numbers, dates, columns and values.
    wording: str
    # What `explain` says of it.
    english: str
    # The words in which an export refuses it, or warns that it is left out. With neither, it is exported.
    refused: str = ""
    left_out: str = ""


XL = "occurrence 30M xs 10M"
PAID = f"{XL} with 1 reinstatement at 100%"
QUOTA = "share 30% premium 20M"
TERM = "period 2027-01-01 to 2029-12-31"
SWING = "swing premium 125% of recovery minimum 2M maximum 7M"
SLIDE = "commission sliding 35% at 50% to 25% at 70%"

# fmt: off
ROWS = [
    # Terms.
    Row("«risk 3M xs 2M»", "On each risk it pays up to 3M in excess of 2M"),
    Row("risk 3M xs 2M «per LocNumber, AccNumber»", "the total of each accnumber and locnumber in an occurrence"),
    Row("«occurrence 30M xs 10M»", "On each occurrence it pays up to 30M in excess of 10M"),
    Row("«occurrence 30M in excess of 10M»", "up to 30M in excess of 10M"),
    Row("«occurrence unlimited x/s 10M» premium 6M", "everything in excess of 10M"),
    Row("«occurrence 12M part of 30M xs 10M»", "takes 40% of a layer that pays up to 30M in excess of 10M"),
    Row("«aggregate 30M xs 10M»", "On the year's total it pays up to 30M in excess of 10M"),
    Row("«running aggregate 30M xs 10M»", "running total, loss by loss, it pays up to 30M in excess of 10M"),
    Row("«share 30%»", "pays 30% of each amount"),
    Row("«share column ceded_part»", "that column ceded_part gives", refused="share column ceded_part"),
    Row("«scale 120%»", "pays 120% of each amount", refused="percents are at most 100%"),
    Row("«surplus 4 lines of 5M by sum_insured» premium 9M", "up to 4 lines in excess of a retained line of 5M", refused="surplus 4 lines"),
    Row("occurrence 30M on «franchise 5M»", "each occurrence of at least 5M", refused="franchise 5M"),
    Row("occurrence 30M on «franchise over 5M»", "each occurrence above 5M"),
    Row("«franchise 20M pays 7M»", "of at least 20M it pays 7M", refused="franchise 20M pays 7M"),
    Row("«from occurrence 2»", "only the second and later occurrences", refused="from occurrence 2"),
    Row("«first 2 occurrences»", "only the first 2 occurrences", refused="first 2 occurrences"),
    Row("«largest 3 occurrences»", "only the 3 largest occurrences", refused="largest 3 occurrences"),
    Row("«risk column policy_limit xs column deductible»", "up to the amount in column policy_limit in excess of the amount in column deductible", refused="column policy_limit"),
    Row("«sliding payout 25M at 7.0 to 100M at 9.0» on event column magnitude", "25M at 7 and 100M at 9, in a straight line", refused="event column magnitude"),
    Row(f"{TERM} contract c = «aggregate 30M xs 10M for the term»", "On the whole term's total it pays up to 30M", refused="year"),
    Row(f"{TERM} contract c = «running aggregate 30M xs 10M for the term»", "It pays at most 30M over the term", refused="year"),
    # Options.
    Row(f"{XL} with «index column wages base 100»", "the index in column wages over a base of 100", refused="index"),
    Row(f"{XL} with «10% franchise index column wages base column start»", "base of column start, where that has risen by more than 10%", refused="index"),
    Row(f"{XL} with «25% excess index column wages base 100»", "for the rise beyond 25%", refused="index"),
    Row(f"{XL} with «72 hours»", "the one period of 72 hours in each event that pays most", refused="72 hours"),
    Row(f"{XL} with «72 hours divisible for (peril = wind) and 168 hours»", "Where peril is wind, the layer is applied to each of as many periods of 72 hours", refused="72 hours"),
    Row(f"{XL} with 72 hours and «at least 3 risks per claimant»", "period hits at least 3 risks, counting each claimant once", refused="72 hours"),
    Row(f"{XL} with «occurrence limit 9M for (peril = flood)»", "Where peril is flood, that is capped at 9M for each occurrence", refused="for (peril = flood)"),
    Row("risk 3M xs 2M per site with «aal 9M for (peril = terrorism)»", "Where peril is terrorism, that is capped at 9M for each year", refused="for (peril = terrorism)"),
    Row(f"{TERM} contract c = {XL} with 1 free reinstatement and «term limit 140M»", "30M for one occurrence, 60M in a year, and 140M over the term", refused="year"),
    Row(f"{XL} with «at least 2 risks»", "hits at least 2 risks", refused="at least 2 risks"),
    Row("risk 3M xs 2M with «occurrence limit 9M»", "capped at 9M for each occurrence"),
    Row(f"{XL} with «aad 7M»", "keeps the first 7M of that in each year"),
    Row(f"{XL} with «aal 70M»", "capped at 70M for each year"),
    Row(f"{XL} «with annual aggregate deductible 7M and annual aggregate limit 70M»", "first 7M of that in each year. That is capped at 70M"),
    Row(f"{XL} with «no reinstatements»", "The limit is not reinstated"),
    Row(f"{XL} with «2 free reinstatements»", "reinstated twice free of charge"),
    Row(f"{XL} with «2 reinstatements at 50%» premium 6M", "reinstated twice at 50% of the premium"),
    Row(f"{XL} with «reinstatements 1@50%, 2@100%» premium 6M", "once at 50% of the premium, then twice at 100%"),
    Row(f"let reinstatements = 2 contract c = {XL} with «reinstatements free reinstatements»", "reinstated twice", left_out="written as its value"),
    Row(f"{PAID} «pro rata as to time and as to amount» premium 6M", "pro rata as to amount and time", left_out="pro rata as to time"),
    # Tests.
    Row(f"{XL} «where LOB = marine»", "only where lob is marine"),
    Row(f"{XL} where «LOB in (marine, energy)»", "lob is marine or energy"),
    Row(f"{XL} where «LOB != marine»", "lob is not marine", refused="cannot exclude a value"),
    Row(f"{XL} where «LOB not in (marine, energy)»", "lob is neither marine nor energy", refused="cannot exclude a value"),
    Row(f"{XL} where «floors >= 50»", "floors is at least 50", refused="only matches values"),
    Row(f"{XL} where «LOB = marine and CountryCode = gb»", "lob is marine and countrycode is gb"),
    Row(f"{XL} where «not (LOB = marine or CountryCode = gb)»", "lob is not marine and countrycode is not gb", refused="cannot exclude a value"),
    Row(f"{XL} «during Jun 1 to Nov 20»", "from 1 June to 20 November", refused="dates have a year"),
    Row(f"period 2027-01-01 to 2027-12-31 contract c = {XL} «during 2027-06-01 to 2027-11-20»", "from 2027-06-01 to 2027-11-20"),
    Row(f"«period 2027-01-01 to 2027-06-20» contract c = {XL}", "from 2027-01-01 to 2027-06-20"),
    Row(f"{XL} where «reported <= 2031-12-31»", "reported is on or before 2031-12-31", refused="only matches values"),
    Row(f"let lines = «[marine, energy]» contract c = {XL} where «LOB in lines»", "lob is marine or energy"),
    Row(f"let lines = [marine, energy] contract c = {XL} where «LOB not in lines»", "lob is neither marine nor energy", refused="cannot exclude a value"),
    # What a chain reads.
    Row(f"{XL} «on subject»", "starts from the subject losses"),
    Row(f"{XL} on «column paid»", "the amounts in column paid", refused="column paid"),
    Row(f"{XL} on «event column industry_loss»", "each occurrence's value in column industry_loss", refused="event column industry_loss"),
    Row(f"«lesser of ({XL}, share 40%)»", "the lesser of part 1 and part 2", refused="lesser of"),
    Row(f"«greater of ({XL}, share 40%)»", "the greater of part 1 and part 2", refused="greater of"),
    Row(f"«({XL}) + (occurrence 20M xs 50M)»", "part 1 plus part 2"),
    Row(f"contract q = share 20% contract c = {XL} on «net of q»", "less what q pays"),
    Row(f"contract q = share 20% placed 50% contract c = {XL} on net of «deemed q»", "as if 100% placed"),
    Row(f"contract q = aggregate 20M xs 5M contract c = {XL} on net of «allocated q»", "spread back to the rows", refused="cannot spread a whole year's recovery"),
    Row(f"contract q = {PAID} premium 6M contract c = «q.reinstatement_premium»", "the reinstatement premium of q", refused="q.reinstatement_premium"),
    # Clauses.
    Row(f"{XL} «premium 6M»", "The premium is 6M, a rate on line of 20%"),
    Row(f"{XL} «premium 20% rate on line»", "The premium is 6M"),
    Row(f"{XL} «premium 20% rol»", "The premium is 6M"),
    Row(f"{XL} premium «5% of 90M»", "The premium is 4.5M"),
    Row(f"{XL} premium «(2 * 400k - 600k / 3 + -100k)»", "The premium is 500k"),
    Row("occurrence 40% part of 30M xs 10M «premium 6M for» 100%", "The premium is 2.4M"),
    Row("occurrence 40% part of 30M xs 10M «premium 6M for the part»", "The premium is 6M"),
    Row(f"{XL} premium 6M «minimum premium 7M»", "after its minimum, is 7M", left_out="minimum premium 7M"),
    Row(f"{XL} premium 6M «deposit premium 5M»", "the deposit is 5M", left_out="deposit premium 5M"),
    Row(f"{XL} premium 6M «minimum and deposit premium 7M»", "the deposit is 7M", left_out="minimum and deposit premium 7M"),
    Row(f"{XL} «placed 85%»", "It is 85% placed"),
    Row(f"{QUOTA} «commission 25%»", "Commission is 25% of the premium", left_out="commission 25%"),
    Row(f"{QUOTA} «{SLIDE}»", "35% at a loss ratio of 50% and 25% at a loss ratio of 70%", left_out=SLIDE),
    Row(f"{QUOTA} {SLIDE} «before corridor» loss corridor 55% to 65%", "read before the corridor", refused="loss corridor"),
    Row(f"{QUOTA} {SLIDE} «after corridor» loss corridor 55% to 65%", "read after the corridor", refused="loss corridor"),
    Row(f"{QUOTA} «profit commission 20% after 5% expenses»", "20% of the reinsurer's profit, after expenses of 5%", left_out="profit commission 20%"),
    Row(f"{QUOTA} «loss corridor 75% to 85%»", "between loss ratios of 75% and 85%", refused="loss corridor"),
    Row(f"{QUOTA} «loss ratio cap 150%»", "stop at a loss ratio of 150%"),
    Row(f"{PAID} premium 6M «brokerage 10% and 5% on reinstatements»", "10% of the premium, and 5% of reinstatement premium", left_out="brokerage 10%"),
    Row(f"{XL} premium 6M «no claims bonus 15%»", "15% of the premium is paid back", left_out="no claims bonus 15%"),
    Row(f"{XL} «expenses column alae included»", "The expenses in column alae count as part of the loss", refused="expenses"),
    Row(f"{XL} «expenses column alae pro rata in addition»", "it also pays the same part as of the loss", refused="expenses"),
    Row(f"{XL} «expenses excluded»", "the loss alone, with no expenses"),
    Row(f"{XL} «{SWING}»", "premium is 125% of its recovery, at least 2M and at most 7M", left_out=SWING),
    Row("occurrence 40% part of 30M xs 10M «swing premium 1M plus 110% of recovery minimum 3M maximum 7M for the part»", "1M plus 110% of its recovery", left_out="swing premium"),
    Row(f"{XL} premium 6M «additional premium 40% of recovery above 10M maximum 3M»", "40% of the year's recovery above 10M, at most 3M", left_out="additional premium 40%"),
    Row(f"{QUOTA} «loss corridor 75% to 85% retained 50%»", "keeps 50% of the recoveries between", refused="loss corridor"),
    Row(f"{QUOTA} profit commission 20% «deficit brought forward 1M»", "less by a deficit of 1M", left_out="profit commission 20%"),
    Row(f"{TERM} contract c = {QUOTA} «profit commission 20% deficit carried forward»", "A deficit is carried forward", refused="year"),
    Row(f"contract x = {XL} premium 6M contract c = share 30% on net of x premium «30% of (90M - x.premium)»", "The premium is 25.2M"),
    Row(f"{XL} premium «lesser of (4M,» 9M)", "The premium is 4M"),
    Row(f"{XL} premium «greater of (4M,» 2M)", "The premium is 4M"),
    Row(f"period 2027-01-01 to 2027-12-31 contract c = {XL} «effective 2027-03-05 to 2027-09-20»", "Only occurrences from 2027-03-05 to 2027-09-20 count"),
    Row(f"{TERM} contract c = share 30% «effective 2027-03-05 to 2027-09-20 for risks attaching by start»", "Only losses whose start is from 2027-03-05", refused="for risks attaching"),
]
# These are no part of what a contract pays, so they are only compiled and formatted.
STATEMENTS = [
    "«currency USD exchange rate EUR = 1.1 USD» share 30%",
    '«include "other.helios"» share 30%',
    "«let retention = 10M cover layer =» occurrence 30M xs retention «contract c \"Title\" =» layer «programme p = c»",
    "«share» 30%",
    "«model m = poisson(mean = 2) of mixture(90%: exponential(mean = 1M), 10%: exponential(mean = 9M)) with peril = wind and region = north»",
    "«model m = common_shock(variance = 0.04) of (poisson(2) of exponential(mean = 1M) season Jun 1 to Nov 30 + poisson(1) of exponential(mean = 1M) season (Aug: 25%, Sep: 75%))»",
    'share 30% «example "Storm" losses 10M (peril = wind) expect ceded = about 3M»',
    f"contract c = {XL} «require c.max_occurrence_recovery <= 30M require c.max_occurrence_recovery = about 30M»",
    f"contract c = {XL} premium 6M «require *.rate_on_line <= 40% where basis = occurrence and name != d»",
]
# fmt: on


class Sample:
    """A row's wording as a whole file, with the parts of its parse tree that start between the marks."""

    def __init__(self, wording):
        if wording not in STATEMENTS:
            wording = "currency USD " + (wording if "contract " in wording else f"contract c = {wording}")
        self.text, *rest = re.split("[«»]", wording)
        marked = set()
        for index, piece in enumerate(rest):
            marked |= set() if index % 2 else set(range(len(self.text), len(self.text) + len(piece)))
            self.text += piece
        document = parse(Source("sample", self.text))
        assert not document.diagnostics, document.diagnostics[0]
        phrases = [each for top in document.statements for each in top.descendants() if isinstance(each, Phrase)]
        self.all_tokens = [(each.kind, item) for each in phrases for item in each.items if isinstance(item, Token)]
        self.tokens = [(rule, token) for rule, token in self.all_tokens if token.span.start in marked]
        self.rules = {each.kind for each in phrases if each.span.start in marked}

    def replacing(self, token, text):
        return self.text[: token.span.start] + text + self.text[token.span.end :]

    def changed(self):
        """The file with each of the sample's figures changed in turn."""
        for rule, token in self.tokens:
            if token.kind == "NUMBER":
                yield self.replacing(token, re.sub(r"\d+", lambda digits: str(int(digits[0]) + 1), token.text, count=1))
            elif token.kind == "DATE":
                day = int(token.text[-2:])
                yield self.replacing(token, f"{token.text[:-2]}{day - 1 or 2:02}")
            elif token.kind == "WORD" and rule not in ("day", "reference"):
                yield self.replacing(token, f"{token.text}_2")


def rules_and_keywords():
    """The grammar's rules by the names that they have in a tree, and each pair of such a rule and a keyword in it."""
    grammar = lark_parser()
    words = {each.name for each in grammar.terminals if each.pattern.value.isalpha()}
    symbols = {}
    for rule in grammar.rules:
        symbols.setdefault(str(rule.alias or rule.origin.name), set()).update(each.name for each in rule.expansion)

    def inlined(rule, seen):
        # The items of a rule whose name starts with an underscore stand in the rule that uses it.
        hidden = {each for each in symbols[rule] if each.startswith("_") and each in symbols} - seen
        return symbols[rule].union(*(inlined(each, seen | hidden) for each in hidden))

    # A file is a `start`, and a `scenario` is typed after a flag. A `let_value` always gives way to what it holds.
    rules = {each for each in symbols if not each.startswith("_")} - {"start", "scenario", "let_value"}
    return rules | {(rule, word) for rule in rules for word in inlined(rule, set()) & words}


def unsampled(wordings):
    samples = [Sample(each) for each in wordings]
    sampled = {rule for each in samples for rule in each.rules}
    return rules_and_keywords() - sampled - {(rule, token.kind) for each in samples for rule, token in each.tokens}


WORDINGS = [row.wording for row in ROWS] + STATEMENTS
each_row = pytest.mark.parametrize("row", ROWS, ids=lambda row: re.search("«(.*)»", row.wording)[1])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("other.helios").write_text("let other = 1\n")


def saved(text, name="sample.helios"):
    Path(name).write_text(text, "utf-8")
    return name


def test_every_rule_and_keyword_of_the_grammar_has_a_sample():
    assert unsampled(WORDINGS) == set()


def test_a_missing_sample_is_noticed():
    missing = unsampled(each for each in WORDINGS if "«placed" not in each and "franchise over" not in each)
    assert missing == {"placed", ("placed", "PLACED"), ("franchise", "OVER")}


def prose(text):
    """The English of `explain`, without the trees that follow it."""
    paragraphs = helios.compile(text).explain().split("\n\n")
    return " ".join(" ".join(each for each in paragraphs if not each.startswith(" ")).split())


@each_row
def test_it_is_explained_with_its_figures(row):
    sample = Sample(row.wording)
    english = prose(sample.text)
    assert row.english in english
    assert [text for text in sample.changed() if prose(text) == english] == []


@pytest.mark.parametrize("wording", WORDINGS)
def test_it_has_one_layout_that_keeps_its_figures(wording):
    sample = Sample(wording)
    shouted = sample.text
    for rule, token in sample.all_tokens:
        if rule != "name" and token.kind not in ("WORD", "NAME") and token.text.isalpha():
            shouted = shouted[: token.span.start] + token.text.upper() + shouted[token.span.end :]
    tidy = call("fmt", "-", input=sample.text).stdout
    assert call("fmt", "-", input=shouted.replace(" ", "  ")).stdout == tidy
    assert call("fmt", "-", input=tidy).stdout == tidy
    assert helios.compile(tidy).explain() == helios.compile(sample.text).explain()


@each_row
def test_a_lost_suffix_is_found(row):
    def places(text):
        return [each.column for each in helios.check(text) if each.code == "lost-suffix"]

    sample = Sample(row.wording)
    assert places(sample.text) == []
    for _, token in sample.tokens:
        if token.kind == "NUMBER" and token.text.endswith("M"):
            text = sample.replacing(token, token.text[:-1])
            is_refused = any(each.code in ("out-of-range", "unclear-slide") for each in helios.check(text))
            assert is_refused or token.span.column in places(text), text


def exported(text, *flags, status=0):
    """The files of an export, and what it says that they lack."""
    said = call("export", "oed", saved(text), "oed", *flags, status=status).stderr
    files = [path.read_text("utf-8") for path in sorted(Path("oed").glob("*.csv"))]
    return files, " ".join(re.findall(r"\[(?:not-carried|left-out)\]: (.*)", said))


@each_row
def test_it_is_exported_or_named(row):
    sample = Sample(row.wording)
    files, lacking = exported(sample.text, status=1 if row.refused else 0)
    if row.refused or row.left_out:
        assert (row.refused or row.left_out) in lacking
        assert bool(files) != bool(row.refused)
        return
    assert files
    assert not lacking
    for text in sample.changed():
        # A changed column is no field of OED, and is refused.
        is_column = re.search(r"[A-Z]\w+_2", text)
        assert is_column or exported(text)[0] != files, text


@each_row
def test_diff_sees_each_figure(row):
    sample = Sample(row.wording)
    old = saved(sample.text, "old.helios")
    for text in sample.changed():
        found = call_json("diff", old, saved(text), status=1)
        assert (found["verdict"], bool(found["changes"])) == ("different", True), text


def test_a_long_swing_and_a_long_payout_break_between_their_parts():
    tidy = (
        "contract c =\n"
        "    sliding payout 25,000,000 at 7.0 to 50,000,000 at 7.25 to 75,000,000 at 7.5\n"
        "        to 100,000,000 at 8.0 to 200,000,000 at 9.0\n"
        "    on event column magnitude\n"
        "    swing premium 2,500,000 plus (100 / 75) of recovery\n"
        "        minimum 2,500,000 maximum (7.5% of 1,000,000,000,000)\n"
    )
    assert call("fmt", "-", input=" ".join(tidy.split())).stdout == tidy
