"""What people type, and how Helios writes it. The language reads none of these phrasings; they serve only hints.

A pattern is a regular expression over a statement in which `rewording.py` has masked the writer's own words. A space
in it is any gap between two tokens, and `{amount}` or `{amount2}` is one of `SLOTS`, which a reading may repeat. A
match in which the group `valid` takes part is left alone: no phrasing may change text that is right as it stands.
"""

import re
from collections.abc import Callable, Mapping
from datetime import date, timedelta
from decimal import Decimal
from functools import cache, partial
from typing import Literal, NamedTuple

from helios_dsl.text.dates import MONTHS

# A template, or a function of the slots that may raise ValueError to leave the words alone.
Reading = str | Callable[[Mapping[str, str]], str]
Circumstance = Literal["priced", "shared", "one term", "several terms", "several years"]


class Phrasing(NamedTuple):
    """With a `doubt`, the readings are only samples for the writer to choose from, and never a fix."""

    pattern: str
    readings: tuple[Reading, ...]
    doubt: str | None
    only_if: Circumstance | None

    def read(self, match: re.Match[str], choice: int) -> str:
        """The reading of that number, or the last. Words that have none are left alone."""
        try:
            chosen, slots = self.readings[min(choice, len(self.readings) - 1)], match.groupdict("")
            return chosen.format_map(slots) if isinstance(chosen, str) else chosen(slots)
        except (IndexError, ValueError):
            return match[0]

    def applies_to(self, text: str, several_years: bool) -> bool:
        if self.only_if in ("one term", "several terms"):
            terms = compiled("{term_word}(?! (?:limit|deductible|index))").findall(text)
            return len(terms) == 1 if self.only_if == "one term" else len(terms) > 1
        if self.only_if in ("priced", "shared"):
            return bool(compiled("premium" if self.only_if == "priced" else "share|surplus|part of").search(text))
        return several_years or not self.only_if


@cache
def compiled(pattern: str) -> re.Pattern[str]:
    """A pattern's first use of each slot is a named group. A match neither starts nor ends inside a token."""
    named: set[str] = set()

    def group(slot: re.Match[str], capture: bool = True) -> str:
        opening = f"(?P<{slot[1]}>" if capture and slot[1] not in named else "(?:"
        named.update([slot[1]] if capture else [])
        return opening + slots.sub(lambda inner: group(inner, False), SLOTS[slot[2]]) + ")"

    slots = re.compile(r"\{(([a-z_]+)\d?)\}")
    edge = r"(?!(?<=[\w«.])[\w%»]|(?<=\d)\.\d)"
    return re.compile(f"{edge}(?:{slots.sub(group, pattern)}){edge}".replace(" ", r"\s*+"), re.I | re.S | re.A)


def _means(pattern: str, reading: Reading, only_if: Circumstance | None = None) -> Phrasing:
    return Phrasing(pattern, (reading,), None, only_if)


def _unclear(pattern: str, doubt: str, *readings: Reading, only_if: Circumstance | None = None) -> Phrasing:
    return Phrasing(pattern, readings, doubt, only_if)


_COUNTS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "1st", "2nd", "3rd", "4th", "5th")
_MONTHS = {name[:size]: number for number, name in enumerate(MONTHS, 1) for size in (3, 9)}

# A mask is a letter for its kind and a number: an amount, a date, a name or value, a `let` or a comment.
SLOTS = {
    "count": r"\d++(?![.%\w])|unlimited|«l\d+»",
    "percent": r"\d+(?:\.\d+)?%",
    "atom": r"\b\d[\d._]*+[%M]?+|«[al]\d+»[\d_]*+|unlimited|\([^()]*+\)",
    "money": r"«a\d+»",
    "amount": r"{atom}(?: of\s++[\w.%«»]++)*",
    "word": r"\b(?!(?:premium|placed|on|where|with|and|or|not|in|of|for|during|only)\b)[a-z]\w*+|«[nl]\d+»",
    "value": r"{word}|«[ad]\d+»|\d+",
    "values": r"{value}(?: (?:, and|, or|,|and|or) {value})+",
    "test": r"{word} (?:(?:!=|=|[<>]=?) {value}|(?:not )?in \([^()]*+\))",
    "date": r"«d\d+»|\d{4}-\d\d-\d\d",
    "month": "|".join(_MONTHS),
    "day": r"{month} \d\d?|\d\d? {month}",
    # Where a term may begin.
    "start": r"(?:\A|(?<=\n)|(?<=[=(+])\s*+|(?<=\bon)\s++)",
    "gap": r"(?:\s|«c\d+»)*+",
    "of": r"(?:of|at|:|=|@)",
    "each": r"(?:per|each and every|each|every|any one)",
    "layer": r"(?:{amount} part of )?{amount}(?: {xs} {amount})?|{xs} {amount}",
    "xs": r"xs|x/s|(?:in )?excess of",
    "term_word": r"risk|occurrence|aggregate|share|surplus|scale|franchise|first|largest|payout",
    "term": r"(?:risk|occurrence|aggregate|share|surplus)(?: (?:{atom}|{xs}|part of|lines?"
    r"|(?:of|per|by)\b [\w«»]++))++",
    "price": r"(?:at|@) {amount}",
    "tiers": r"{count} @ {amount}(?: , {count} @ {amount})*",
    "no_charge": r"(?:at|with) (?:nil|no) (?:additional|reinstatement) premium",
    "ordinal": "|".join(_ORDINALS),
    "tier": r"(?:{count}|(?:the )?{ordinal}(?: (?:,|and) {ordinal})*) (?:free|(?:at|@) {percent})",
    "cap": r"(?:aal|annual aggregate limit|occurrence limit) {amount}|{count} hours?(?: divisible)?",
    "option": r"{cap}(?: for \((?:[^()]|\([^()]*+\))*+\))?|(?:aad|annual aggregate deductible|term limit) {amount}"
    r"|at least {count} risks?(?: per {word})?|no reinstatements?"
    r"|(?:{count} (?:free reinstatements?|reinstatements? {price})|reinstatements? {tiers})"
    r"(?: pro rata as to (?:time|amount)(?: and (?:as to )?(?:time|amount))?)?"
    r"|(?:{percent} (?:franchise|excess) )?index column {word} base (?:column {word}|{amount})",
    "clause_word": r"premium|minimum|deposit|placed|commission|profit|loss|brokerage|swing|additional"
    r"|expenses|effective",
    "clause": r"(?:{clause_word}|no claims? bonus)\b",
    "cedant": r"reinsured|reassured|ced[ae]nt|company",
    "costs": r"(?:loss adjustment |legal )?(?:costs|expenses)|alae|lae",
    "excluding": r"excluding|excl\.?|excludes?|except(?: for)?|other than",
    "peril": r"flood|wind(?:storm)?|storm|hurricane|hail|(?:earth)?quake|(?:wild)?fire|terror(?:ism)?|nuclear|war",
}
_NO_MORE = r"(?! (?:and\b|or\b|,) (?!{clause}|aa[dl]\b|no reinst|\d+ (?:free|reinst|hours)))"
_ANNUAL_LIMIT = r"(?:annual aggregate|annual|aggregate|agg) (?:limit|cap)"
_EVENT_LIMIT = r"(?:per )?(?:event|loss occurrence|occurrence|occ) (?:limit|cap)"
_AS_TERM = r"(?P<valid>(?:annual aggregate|occurrence) limit (?!{of})|{start}(?:aggregate|occurrence) (?=limit))"
_WHOSE_AMOUNT = (
    "say whether the amount is for 100% or for the reinsurer's share: an option of a `share` or a `surplus` "
    "is for that share, and one of a layer is for 100%"
)
_YEAR_OR_TERM = "say whether that is for each year, or for the whole term"
_COUNTED = r"(?:free|full|prepaid|reinstatements?|risks?|lines?|or more|at|@)"
_WHICH_COLUMN = "say which column of the losses holds that value"


def _iso_date(slots: Mapping[str, str]) -> str:
    return date(int(slots["year"]), _MONTHS[slots["month"].lower()], int(slots["number"])).isoformat()


def _twelve_months(slots: Mapping[str, str]) -> str:
    first = date.fromisoformat(slots["date"])
    return f"{first} to {first.replace(year=first.year + 1) - timedelta(1)}"


def _rest(slots: Mapping[str, str], word: str = "placed") -> str:
    """What is ceded, given what is kept."""
    kept = Decimal((slots["percent"] or slots["percent2"]).rstrip("%"))
    if kept >= 100:
        raise ValueError(kept)
    return f"{word} {100 - kept}%"


def _where(is_excluded: bool, slots: Mapping[str, str]) -> str:
    """A column that is not named is `peril` only for perils."""
    values = [word for word in slots["values"].replace(",", " ").split() if word.lower() not in ("and", "or")]
    column = slots.get("word") or ("peril" if all(map(compiled("{peril}").fullmatch, values)) else "your_column")
    test = f"{'not ' * is_excluded}in ({', '.join(values)})" if values[1:] else f"{'!' * is_excluded}= {values[0]}"
    return f"where {column} {test}"


def _tiers(slots: Mapping[str, str]) -> str:
    """Reinstatements that are priced by count, or by their places, which must then run from the first."""
    tiers, total = [], 0
    for tier in compiled("{tier}").finditer(slots["name"]):
        places = [_ORDINALS.index(each.lower()) % 5 for each in compiled("{ordinal}").findall(tier[0])]
        if places != list(range(total, total + len(places))):
            raise ValueError(places)
        count = str(len(places) or compiled("{count}").findall(tier[0])[0])
        tiers.append(f"{count}@{[*compiled('{percent}').findall(tier[0]), '0%'][0]}")
        total += int(count) if count.isdigit() else 0
    if int(slots["count"] or total) != total:
        raise ValueError(total)
    # Counts are left bare, since a later phrasing asks whether they are places.
    return "reinstatements " * bool(places or slots["count"]) + ", ".join(tiers)


def _joined(slots: Mapping[str, str]) -> str:
    return f"{slots['gap2'] or ' '}with ‹"


def _layers(basis: str, before: str, after: str) -> tuple[Phrasing, ...]:
    """A layer whose basis is named in other words, before it or after it."""
    named = rf"(?:{before})(?: (?:xl|xol|excess of loss|layer))?(?: :)?"
    # After a layer, `per event` would be read as the name of a column.
    last = r"(?! per (?:risk|event|occurrence|loss|claim|year|annum))"
    layer = f"{{start}}{basis} {{layer}}"
    return (
        _means(
            rf"(?P<valid>{{start2}}{basis} (?={{layer2}}))|{{start}}{named} (?>{{layer}})(?: (?:{after}))?{last}", layer
        ),
        _means(
            rf"{{amount}} (?:{after})(?: ,)? {{xs}} {{amount2}}(?: (?:{after}))?",
            f"{{amount}} xs {{amount2}} {after.partition('|')[0]}",
        ),
        _means(
            rf"{{start}}(?!(?:risk|aggregate) {{layer2}} per)(?:{basis} )?{{layer}}(?: ,)? (?>{after}){last}",
            layer,
        ),
    )


def _cap(pattern: str, reading: str) -> tuple[Phrasing, ...]:
    """An option with an amount, which beside a share may be for 100% or for that share."""
    return _unclear(pattern, _WHOSE_AMOUNT, reading, only_if="shared"), _means(pattern, reading)


def _figure(name: str, others: str = "", slot: str = "amount") -> tuple[Phrasing, ...]:
    """A name and its figure, with another name, a word between them, or the figure first."""
    names = f"(?:{others}|{name})" if others else name
    return (
        _means(rf"(?P<valid>let {name}|{name} (?={{atom}}))|{names}(?: {{of}})? {{{slot}}}", f"{name} {{{slot}}}"),
        _means(
            rf"{{{slot}}} {names}(?= (?:\Z|[,;«]|(?:and|on|where|with|{{clause}})\b))(?! «[al])", f"{name} {{{slot}}}"
        ),
    )


_SIGNS = (
    _means(r"==", "="),
    _means(r"<>|≠", "!="),
    _means(r"=<", "<="),
    _means(r"=>", ">="),
    _means(r"(?<=\s)&&?(?=\s)(?! d\b)", "and"),
    _means(r"(?<=\s)\|\|?(?=\s)", "or"),
    _means(
        r"(?P<name>(?:«a\d+»|\d{1,3})(?:\s\d{3})++)(?![\w%]| (?:-|hours?|hrs|consecutive))",
        lambda slots: "_".join(slots["name"].split()),
    ),
)
SEE_THE_MANUAL = "the manual's page on slip wording translates the usual phrases"
# The next three groups are looked for only where the parser stops, in the text as typed.
# A group `at` must be the faulty token.
UNSUPPORTED = (
    _unclear(r"funds withheld|experience(?: account)?", "a profit commission may stand in for it"),
    _unclear(r"interest|(?:payment|payout) patterns?", "leave it out: no amount in Helios has a date of payment"),
)
MISTYPED = (
    *_SIGNS,
    _means(r"\[", "("),
    _unclear(r"//", "start a comment with `#`"),
    _unclear(r"(?<!\w)[\"'“‘]", "close the quotation on the same line"),
    _unclear(r"\w+\([^\n]*?\) of (?P<at>\d[\w.]*)", "name a law of claim sizes, as in `discrete({at}: 100%)`"),
    _unclear(
        r"{xs} \d\S*+|\d[\w.%]*+\s++(?P<at>\d\w*)",
        "put `xs` between a limit and its attachment, or a comma between the items of a list",
    ),
    _unclear(
        r"(?P<at>[*×]|/(?= [\d(])|(?<=[-+])\d\w*|(?<=[-+]\s)\d\w*)", "put arithmetic in brackets, as in `(2 * 5M)`"
    ),
    _unclear(
        r"(?:(?:where|and|or|not|[(,]) \w++ !?=|in \((?:[^()]*,)?) \w++ (?P<at>[a-z]\w*)",
        'put a value of several words in quotes, as in `"New York"`',
    ),
)
# After a statement that is whole without them.
MISPLACED = (
    _unclear(
        r"with|aa[dl]|reinstatements?",
        "options follow their term directly, as `with ... and ...`, before any `on`, `where` or clause",
    ),
    _unclear(r"where|during|on", "that belongs to a chain, and comes before clauses such as `premium` and `placed`"),
)
_WORDS = (
    _means(r"(?P<number>\d+(?:\.\d+)?) (?:percent|per cent|pct)", "{number}%"),
    _means(r"(?P<number>\d+(?:\.\d+)?) (?:mio|mill|mln)", "{number}M"),
    _means(
        rf"(?<!any\s)(?P<name>{'|'.join(_COUNTS)})(?=(?: -)? {_COUNTED})",
        lambda slots: str(_COUNTS.index(slots["name"].lower()) + 1),
    ),
    _means(r"(?P<number>\d\d?)(?:st|nd|rd|th)? {month}(?: ,)? (?P<year>\d{4})", _iso_date),
    _means(r"{month} (?P<number>\d\d?)(?:st|nd|rd|th)?(?: ,)? (?P<year>\d{4})", _iso_date),
    _unclear(r"\d\d?/\d\d?/\d{4}", "the day or the month may come first; write year-month-day, as in `2027-07-01`"),
    _means(r"(?<=\S) [.;]\Z", ""),
    _means(r"{each} oc+ur+[ae]nce(?<!occurrence)", "{each} occurrence"),
    _means(r"e\.e\.l\.?", "eel"),
    # Words that add nothing.
    _means(r"(?P<name>subject to) an?|(?P<name2>free) of charge|(?P<name3>order) hereon", "{name}{name2}{name3}"),
    _means(r"full (?P<name>reinstatements?)|(?:management|reinsurers?'?s?'?) (?P<name2>expenses)", "{name}{name2}"),
    _means(r"(?:first|1st) (?P<name>surplus)|(?P<name2>surplus|share) treaty", "{name}{name2}"),
)
_STATEMENTS = (
    _means(r"\A(?:contract )?layer (?P<number>\d+) [=:]", "contract layer_{number} ="),
    _unclear(r"\Acontract {word}(?:\s++\w++)+ =", 'give a name of one word, and any title in quotes: `cat1 "Cat 1"`'),
    _means(r"\A(?:treaty|layer) {word}(?= [=:])", "contract {word}"),
    _means(r"\A(?P<name>(?:let|contract|cover|programme) {word}) :(?!=)", "{name} ="),
    _means(r"\A(?P<name>currency|period) [:=]\s*", "{name} "),
    _means(r"\A{word} = (?P<name>{amount}(?: [-+*/] {amount})*|\[[^]]*+\])\Z", "let {word} = {name}"),
    _unclear(
        r"\A{word} =",
        "say whether this cedes losses, or only names a chain for others to read",
        "contract {word} =",
        "cover {word} =",
    ),
    _unclear(
        r"(?<=\n)(?P<name>premium|commission|brokerage|placed|aal|aad) = {amount}",
        "say whether this names an amount, or is a term of the contract above",
        "let {name} = {amount}",
        "{name} {amount}",
    ),
    _means(r"(?:the )?12 months (?:from|commencing) {date}", _twelve_months),
    _means(r"(?P<name>period|effective) from", "{name}"),
    _means(r"{date} to {date2}(?: ,)? both days inclusive", "{date} to {date2}"),
)
_TERMS = (
    _unclear(
        r"(?:quota(?: -)? share|qs)(?: ,)? (?:{percent} retained|(?:retention|{cedant} retains)(?: {of})? {percent2})",
        "a `share` is the part that is ceded",
        partial(_rest, word="share"),
    ),
    _means(r"(?:quota(?: -)? share|qs|cession|cede)(?: {of})? {percent}", "share {percent}"),
    _means(
        r"{start}(?:{percent} (?:quota(?: -)? share|qs|share|cession)|share {of} {percent2})",
        "{start}share {percent}{percent2}",
    ),
    _means(
        r"(?:{count}(?: -)? lines? surplus|surplus {count2} lines?(?! of))(?: ,)?"
        r"(?: of|(?: maximum)? retention(?: {of})?) {amount}",
        "surplus {count}{count2} lines of {amount}",
    ),
    _means(r"(?P<name>lines? of {amount}) based on", "{name} by"),
    _unclear(
        r"(?P<name>surplus {count} lines? of (?>{amount}))(?! by)",
        "say which column holds the size of each risk",
        "{name} by sum_insured",
    ),
    _means(r"{amount} (?:ultimate net loss|unl)", "{amount}"),
    _means(r"{amount} (?:xs of|xol|excess|over) {amount2}", "{amount} xs {amount2}"),
    # Beside a plain number, `x` may mean times.
    _means(r"{money} (?:x|above)(?= «a)", "{money} xs"),
    _means(
        r"(?P<name>risk|occurrence)(?: from| attachment)? {money}(?: ,)? (?:(?:up )?to|exhaustion) {money2}",
        "{name} ({money2} - {money}) xs {money}",
    ),
    _means(r"{money} (?:retention|priority)(?: ,)? {money2} limit", "{money2} xs {money}"),
    _means(r"{amount} (?:p/o|po) {amount2}", "{amount} part of {amount2}"),
    _means(
        r"limit(?: {of})? {amount}(?: ,)? (?:{xs}|retention|attachment|priority)(?: {of})? {amount2}",
        "{amount} xs {amount2}",
    ),
    _means(
        r"(?:retention|attachment|priority)(?: {of})? {amount2}(?: ,)? (?:limit|cover)(?: {of})? {amount}",
        "{amount} xs {amount2}",
    ),
    _unclear(
        r"(?:limit(?: {of})? )?{amount}(?: ,)? deductible(?: {of})? {amount2}",
        "say whether the limit stands above the deductible, or includes it",
        "{amount} xs {amount2}",
        "({amount} - {amount2}) xs {amount2}",
    ),
    _means(r"{xs} (?:nil|zero)", "xs 0"),
    *_layers(
        "risk",
        r"(?:per|each)(?: -)? risk|risk|wxl / r",
        r"each risk|{each} risk(?:(?: ,)? {each} loss)?|{each} loss(?: ,)? {each} risk",
    ),
    *_layers(
        "occurrence",
        r"(?:per )?(?:occurrence|event)|occ|cat|catastrophe",
        r"each occurrence|{each} (?:(?:loss )?occurrence|event|accident)",
    ),
    *_layers(
        "aggregate",
        r"stop(?: -)? loss|(?:annual )?aggregate|agg",
        r"in the annual aggregate|in annual aggregate|per (?:year|annum)",
    ),
    _unclear(
        r"{start}{layer} in (?:the )?aggregate",
        _YEAR_OR_TERM,
        "{start}aggregate {layer}",
        "{start}aggregate {layer} for the term",
        only_if="several years",
    ),
    *_layers("aggregate", r"agg", r"in the aggregate|in aggregate"),
    _means(r"aggregate {percent} xs {percent2} of {word}", "aggregate {percent} of {word} xs {percent2} of {word}"),
    _unclear(
        r"aggregate {percent} xs {percent2}(?! of)(?: loss ratio)?",
        "say which premium these are parts of",
        "aggregate {percent} of gnpi xs {percent2} of gnpi",
    ),
    _unclear(
        r"{start}{layer} (?:{each} (?:loss|claim)|eel)",
        "a loss may be that of one risk, or of a whole event",
        "{start}risk {layer}",
        "{start}occurrence {layer}",
    ),
    _unclear(
        r"{start}(?:xol |xl )?(?P<name>(?:{amount} part of )?{amount2} {xs} {amount3})",
        "say what the layer applies to",
        *(f"{{start}}{basis} {{name}}" for basis in ("risk", "occurrence", "aggregate")),
    ),
    _unclear(
        r"franchise (?:deductible(?: of)?|of) {amount}",
        "say whether a loss of exactly that much is paid",
        "franchise {amount}",
        "franchise over {amount}",
    ),
)
_OPTIONS = (
    _means(
        r"(?:nil|zero|0|without) reinstatements?(?! {price})|reinstatements?(?: :)? (?:nil|none)|single shot",
        "no reinstatements",
    ),
    _means(
        r"{count} (?:prepaid (?P<name>reinstatements?)|(?P<name2>reinstatements?)(?: ,)? (?:free|prepaid|{no_charge}))",
        "{count} free {name}{name2}",
    ),
    _means(
        r"(?P<valid>reinstatements? {tiers}(?! (?:,|and) {tier}))"
        r"|(?:(?<!xs\s){count} )?(?<!on\s)reinstatements?(?: [,:])? (?P<name>{tier2}(?: (?:, and|,|and) {tier2})*+)",
        _tiers,
    ),
    _unclear(
        r"(?P<valid>reinstatements? {tiers})|1 @ {amount} , 2 @ {amount2}",
        "say whether the 2 is two more reinstatements, or the second one",
        "reinstatements 1@{amount}, 2@{amount2}",
        "reinstatements 1@{amount}, 1@{amount2}",
    ),
    _means(
        r"(?P<valid>reinstatements? {tiers})|(?:reinstatements? : )?{tiers2}(?: reinstatements?)?",
        "reinstatements {tiers2}",
    ),
    _means(r"(?P<name>(?:reinstatements? at|@) {percent}) (?:additional premium(?! {atom})|ap)", "{name}"),
    _means(
        r"(?P<name>{count} reinstatements?)(?=(?: ,)?(?:(?: and| ,)? (?:pro rata as to amount|100% as to time)){2})",
        "{name} at 100%",
    ),
    _means(r"(?P<name>reinstatements? at 100%) as to time", "{name}"),
    _means(r"(?<=\S)(?: ,| and)? 100% as to time(?:(?: and| ,)(?= pro))?", ""),
    _means(r"pro(?: -)? rata (?:capita|as to amount only)", "pro rata as to amount"),
    _means(r"pro(?: -)? rata temporis", "pro rata as to time"),
    _means(r", (?P<name>pro rata as to)", " {name}"),
    _unclear(
        r"(?P<name>(?:reinstatements? at|@) {percent}) pro(?: -)? rata(?! as\b)",
        "say whether the charge is also cut for the part of the year that has gone",
        "{name} pro rata as to amount",
        "{name} pro rata as to time and amount",
    ),
    _unclear(
        r"(?P<valid>{xs} {count})|{count2} (?P<name>reinstatements?)(?! (?:at\b|@|{count}))",
        "say what a reinstatement costs",
        "{count2} {name} at 100%",
        "{count2} free {name}",
    ),
    _means(
        r"(?:(?:subject|limited) to )?(?:{amount} in all|(?<=,\s){amount2} in the aggregate)(?= (?:[,;]|\Z))",
        "aggregate limit {amount}{amount2}",
    ),
    _means(
        r"(?P<name>{start}risk {layer} ,) {money} {each} (?:occurrence|event)(?= (?:[,;]|\Z))",
        "{name} occurrence limit {money}",
    ),
    _unclear(
        r"(?P<valid>annual aggregate (?:limit|deductible))|(?:aggregate|agg) (?:limit|cap)(?: {of})? {amount}",
        _YEAR_OR_TERM,
        "aal {amount}",
        "term limit {amount}",
        only_if="several years",
    ),
    *_cap(rf"{_AS_TERM}|{_ANNUAL_LIMIT}(?: {{of2}})? {{amount}}", "aal {amount}"),
    *_cap(rf"{_AS_TERM}|{_EVENT_LIMIT}(?: {{of2}})? {{amount}}", "occurrence limit {amount}"),
    *_cap(r"(?:subject|limited) to {amount} {each} (?:(?:loss )?occurrence|event)", "occurrence limit {amount}"),
    *_cap(r"annual aggregate deductible {of} {amount}|{amount2} otherwise recoverable", "aad {amount}{amount2}"),
    _unclear(
        r"(?P<valid>annual aggregate deductible)|(?:aggregate|annual|agg) deductible(?: {of})? {amount}",
        "write `on running aggregate xs ...` if it is on the losses, or `aad` if it is on what the layer would pay",
        "aad {amount}",
    ),
    *_figure("aal"),
    *_figure("aad"),
    *_cap(
        r"(?P<valid>with\b.*)|(?P<name>(?:aa[dl]|(?:annual aggregate|occurrence) (?:limit|deductible)) {amount})",
        "{name}",
    ),
    _means(
        r"(?P<valid>{count} hours?(?! clause))|{count2}(?: -| consecutive)? (?:hours?|hrs)(?: clause)?",
        "{count2} hours",
    ),
    _means(r"hours clause(?: {of})? {count}(?: hours)?", "{count} hours"),
    _means(
        r"{count}(?: -)? risks? warranty|(?:warranted {count2} or more|minimum(?: of)? {count3}) risks",
        "at least {count}{count2}{count3} risks",
    ),
    _unclear(
        r"(?:index|indexation|stability) clause|(?:fully )?indexed",
        "say which column holds the index, and its value at the base date",
        "index column wages base 100",
    ),
    _means(r"{cap} for {test}" + _NO_MORE, "{cap} for ({test})"),
)
_SCOPE = (
    _means(r"(?P<name>where|and|or) {word} is not {value}", "{name} {word} != {value}"),
    _means(r"(?P<name>where|and|or) {word} is {value}", "{name} {word} = {value}"),
    _means(r"in \[(?P<name>[^][]*+)\]", "in ({name})"),
    _means(
        r"where {word} = (?P<values>{value}(?: or\b {value})+)(?! (?:[=!<>]|not\b|in\b|is\b))" + _NO_MORE,
        partial(_where, False),
    ),
    _unclear(
        r"where {word} (?P<name>!?)= {values}\Z",
        "put several values in a list",
        lambda slots: _where(bool(slots["name"]), slots),
    ),
    _means(r"(?<=\S)(?: ,)?(?: covering| for)? all perils(?= (?:[,;]|\Z|{clause}|(?:{excluding})\b))", ""),
    _means(r"{excluding} {costs}\Z", "expenses excluded"),
    _unclear(
        r"{cap} {excluding}",
        "to leave losses out of the cover, write `where ... != ...`; to leave them out of this option only, write "
        "`for (... != ...)`",
    ),
    _means(r"{excluding} {word} = {value}" + _NO_MORE, "where {word} != {value}"),
    _means(r"{excluding} {word} in (?P<name>\([^()]*+\))" + _NO_MORE, "where {word} not in {name}"),
    _unclear(
        r"{excluding} {test} and {test2}" + _NO_MORE,
        "say whether a loss is left out if it passes either test, or only if it passes both",
        "where not ({test} or {test2})",
        "where not ({test} and {test2})",
    ),
    _unclear(r"{excluding} (?P<values>{values2}|{word2})(?! (?:[=!<>]|in\b))", _WHICH_COLUMN, partial(_where, True)),
    _unclear(r"(?:named )?(?P<values>{word2}(?: (?:and|or) {word2})*) only", _WHICH_COLUMN, partial(_where, False)),
    _means(r"(?:losses )?(?:from {day} to|between {day2} and) {day3}", "during {day}{day2} to {day3}"),
    _unclear(
        r"from {date} to {date2}",
        "say whether these are the contract's own dates, or only narrow its losses",
        "effective {date} to {date2}",
        "during {date} to {date2}",
    ),
    _means(
        r"(?P<name>{term}(?: with (?:(?!{clause}|on\b).)*?)?)(?: ,)? (?:net of|after(?= {word}))", "{name} on net of"
    ),
    _unclear(
        r"(?<=\S)(?: ,)?(?: on)? gross of (?!{costs}\b){word}",
        "leave that out: a contract is gross of every contract that it is not `on net of`",
        "",
    ),
    _unclear(
        r"(?:on subject|(?P<name>on net of {word2}(?: , {word2})*)) \+ column {word}",
        "if the column holds expenses, say how they are treated",
        "{name} expenses column {word} included",
        "{name} expenses column {word} pro rata in addition",
    ),
)
_CO_PARTICIPATION = r"co(?: -)? participation(?: {of})? {percent}"
_CLAUSES = (
    _means(
        r"(?P<valid>premium {percent} (?:rol|rate on line))|(?:premium )?(?:rol|rate on line)(?: {of})? {percent2}",
        "premium {percent2} rate on line",
    ),
    _means(
        r"(?P<valid>premium {amount} (?:rol|rate on line))|(?:at )?{percent} (?P<name>rol|rate on line)",
        "premium {percent} {name}",
    ),
    _means(
        r"(?P<valid>minimum and deposit premium (?!{of}))"
        r"|(?:mdp|mindep|m & d|min(?:imum)? (?:and|&) dep(?:osit)?)(?: premium)?(?: {of2})? {amount}",
        "minimum and deposit premium {amount}",
    ),
    _means(r"min premium", "minimum premium"),
    _means(r"flat (?P<name>premium)|(?P<name2>premium {amount}) (?:per annum|per year)", "{name}{name2}"),
    _means(
        r"(?:premium )?(?:adjustable at|rate(?: {of})?) {percent} o[nf] {word}|premium {percent2} on (?!net\b){word2}",
        "premium {percent}{percent2} of {word}{word2}",
    ),
    _means(r"(?P<valid>let premium)|premium {of} {amount}", "premium {amount}"),
    _means(r"{percent} co(?: -)? participation(?! {percent})", "co-participation {percent}"),
    _means(
        r"(?:the )?{cedant} (?:to |shall )?(?:retain|keep)s? {percent}(?! of)(?: net(?: and unreinsured)?)?",
        "co-participation {percent}",
    ),
    _unclear(
        _CO_PARTICIPATION,
        "leave it out if it is only the part that is not ceded, or write `placed` with what is left of the cession",
        only_if="shared",
    ),
    _unclear(
        _CO_PARTICIPATION,
        "`placed` cuts the premium too, so give the premium for 100%",
        _rest,
        only_if="priced",
    ),
    _means(_CO_PARTICIPATION, _rest),
    _unclear(
        r"co(?: -)? insurance(?: {of})? {percent}",
        "say whose part that is: the reinsurers' or the cedant's",
        "placed {percent}",
        _rest,
    ),
    _unclear(
        r"(?:signed|our) line(?: {of})? {percent}", "one reinsurer's line is what is `placed`", "placed {percent}"
    ),
    *_figure("placed", "order|placement", "percent"),
    _means(r"sliding(?: scale)? commission", "commission sliding"),
    *_figure("profit commission", "pc", "percent"),
    _means(r"(?P<name>profit commission {percent})(?: ,)? expenses {percent2}", "{name} after {percent2} expenses"),
    *_figure("commission", "ceding commission|flat commission", "percent"),
    *_figure("brokerage", "", "percent"),
    _means(
        r"(?P<name>brokerage {percent})(?: ,| and(?= nil))? (?:nil|{percent2}) on reinstatements?",
        lambda slots: f"{slots['name']} and {slots['percent2'] or '0%'} on reinstatements",
    ),
    *_figure("no claims bonus", "ncb|no - claims bonus", "percent"),
    *_figure("loss ratio cap", "lr cap|loss cap", "percent"),
    _means(
        r"loss corridor (?:{percent} -|between {percent2} and|from {percent3} to) {percent4}(?: loss ratio(?! cap))?",
        "loss corridor {percent}{percent2}{percent3} to {percent4}",
    ),
    _unclear(
        r"(?P<valid>column {word})|{costs}(?:(?: pro rata)? in addition(?: to the limit)?| pro rata)",
        "say which column holds the expenses",
        "expenses column alae pro rata in addition",
    ),
    _unclear(
        r"(?P<valid>column {word})|{costs} (?:inclusive|included)|including {costs2}",
        "say which column holds the expenses",
        "expenses column alae included",
    ),
    _means(r"(?P<name>expenses column {word}) in addition", "{name} pro rata in addition"),
)
# Words that need facts which the line lacks, and so get advice with no rewriting.
_ADVICE = {
    r"aggregate {percent} (?:to|-) {percent2}": "give the width and the start as parts of a premium, as in "
    "`aggregate 20% of gnpi xs 80% of gnpi`",
    r"(?:second|2nd) event": "write `from occurrence 2 on ...` to go by count, or `with aad` of one limit to start "
    "after that much",
    r"inur(?:ing|es?)": "say which contract pays first: in the one that benefits, write `on net of` and the other's "
    "name",
    r"{money} franchise|(?:event|occurrence) deductible": "a term on each loss follows `on`, as in `on franchise 5M` "
    "or `on occurrence xs 5M`",
    r"{peril} (?:limited to|sub(?: -)? limit)": "write `with aal 10M for (peril = flood)` for the year, or "
    "`occurrence limit` in place of `aal` for each event",
    r"hours (?:for )?{peril}": "name the column, as in `with 72 hours for (peril = wind) and 168 hours`",
    r"ilw(?= «a)": "write a trigger on an index, as in `franchise 20bn pays 10M on event column industry_loss`",
    r"losses occurring": "leave it out: a contract is on losses occurring unless it says otherwise",
    r"(?<!for\s)risks attaching": "write `effective 2027-01-01 to 2027-12-31 for risks attaching by policy_start`",
    r"provisional commission": "results show the final commission, so give only that, or its slide",
    r"overrid(?:er|ing commission)": "add it to the `commission`",
    r"commission sliding {percent} (?:to|-)": "give each end its loss ratio, as in `sliding 35% at 55% to 25% at 70%`",
    r"loss participation": "write the cedant's part of a corridor, as in `loss corridor 75% to 85% retained 50%`",
    r"swing(?: -)? rat(?:ed|e|ing)|burning cost": "give the loading and both bounds as amounts, as in "
    "`swing premium 125% of recovery minimum 2.5M maximum 7.5M`",
}
_ADVISED = tuple(map(_unclear, _ADVICE, _ADVICE.values()))
_LOOSE_OPTION = r"(?P<valid>(?:with|›{gap}and){gap}‹)|(?<=\S)(?: [,;])?(?: (?:and|subject to))?{gap2}‹"
# The last step puts the pieces in the order of the language, and joins them as it does.
_JOINS = (
    # Each option is put between angle quotes while it is moved and joined.
    _means(r"(?P<valid>‹.*?›)|{option}", "‹{option}›"),
    _unclear(_LOOSE_OPTION, "put each option after the term that it is for", _joined, only_if="several terms"),
    _means(_LOOSE_OPTION, _joined),
    _means(
        r"(?P<name>{term}(?: (?:with|and) ‹.*?›)*+)(?: ,)? (?P<between>(?:on|where|during|{clause})\b.*?)(?: ,)?"
        r"(?P<moved>(?: (?:with|and) ‹.*?›)++)",
        "{name}{moved} {between}",
        only_if="one term",
    ),
    _means(r"›(?: [,;])?{gap}with(?= ‹)", "›{gap}and"),
    _means(r"‹|›", ""),
    _means(
        r"(?P<valid>minimum and deposit)|(?<=\S)(?: [,;]| and| with)+{gap}(?={clause}|(?:where|during|on|with)\b)",
        lambda slots: slots["gap"] or " ",
    ),
    _means(
        r"(?P<name>{clause}.*?) (?P<chain>\b(?:where|during|on net of)\b.*?)(?= (?:\b{clause}|\Z))",
        "{chain} {name}",
        only_if="one term",
    ),
)
# In the order in which they are applied.
PHRASINGS = (*_SIGNS, *_WORDS, *_STATEMENTS, *_TERMS, *_OPTIONS, *_SCOPE, *_CLAUSES, *_ADVISED, *_JOINS)
