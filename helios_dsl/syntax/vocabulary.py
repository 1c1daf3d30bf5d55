"""The words of the language."""

from functools import cache

from helios_dsl.syntax.grammar import NEW_STATEMENT, lark_parser


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


STATEMENTS = _words("CURRENCY PERIOD EXCHANGE INCLUDE LET COVER CONTRACT PROGRAMME MODEL EXAMPLE REQUIRE")
DEFINITIONS = _words("LET COVER CONTRACT PROGRAMME MODEL")

# Keywords that cannot be a NAME. The others are nouns, and may name a `let`.
RESERVED = _words(
    """about after allocated and annual as at before by column contract deemed during example expect first for
    free from greater in include largest least lesser let no not of on or over pays per pro programme rata
    require running sliding subject the to unlimited where with xs"""
)
# The keywords that cannot name a contract, a cover or a programme. Later keywords take no name, so it never grows.
REFUSED_NAMES = RESERVED | _words(
    """aad aal aggregate bonus brokerage cap claim claims commission commissions corridor cover currency deductible
    deposit event excess exchange expense expenses franchise limit line lines loss losses minimum model net
    occurrence occurrences part period placed premium premiums profit rate ratio reinstatement
    reinstatements risk risks rol scale share surplus time"""
)
RESULT_NAMES = _words("subject ceded net trial")

_PLURALS = _words("claim commission expense hour line occurrence premium reinstatement risk")
# Accepted as a courtesy; they take no name away from users.
_COURTESIES = {"program": "PROGRAMME", "amount": "AMOUNT"}


@cache
def keywords() -> dict[str, str]:
    """Each keyword, in lower case and plural too, with its terminal."""
    found = {
        terminal.pattern.value: terminal.name
        for terminal in lark_parser().terminals
        if terminal.pattern.type == "str" and terminal.pattern.value.isalpha()
    }
    return found | {f"{word}s": found[word] for word in _PLURALS} | {"losses": "LOSS"} | _COURTESIES


@cache
def openers() -> frozenset[str]:
    """The terminals that can open a statement."""
    parser = lark_parser().parse_interactive("", start="start")
    parser.feed_token(NEW_STATEMENT)
    return frozenset(filter(str.isupper, parser.choices()))


@cache
def spellings() -> dict[str, str]:
    """The word that stands for each keyword's terminal."""
    return {kind: word for word, kind in reversed(keywords().items())}
