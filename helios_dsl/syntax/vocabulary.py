"""The words of the language."""

from functools import cache

from helios_dsl.syntax.grammar import lark_parser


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
RESULT_NAMES = _words("subject ceded net trial")

_PLURALS = _words("claim commission expense line occurrence premium reinstatement risk")
# Accepted as a courtesy; they take no name away from users.
_COURTESIES = {"program": "PROGRAMME", "amount": "AMOUNT"}

# ISO 4217.
CURRENCIES = _words(
    """AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL BSD BTN BWP BYN BZD CAD CDF
    CHF CLF CLP CNY COP CRC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR FJD FKP GBP GEL GHS GIP GMD GNF GTQ GYD HKD
    HNL HTG HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES KGS KHR KMF KPW KRW KWD KYD KZT LAK LBP LKR LRD LSL LYD MAD
    MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK MXN MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR
    RON RSD RUB RWF SAR SBD SCR SDG SEK SGD SHP SLE SOS SRD SSP STN SVC SYP SZL THB TJS TMT TND TOP TRY TTD TWD TZS
    UAH UGX USD UYU UZS VES VND VUV WST XAF XCD XCG XDR XOF XPF YER ZAR ZMW ZWG"""
)

MAGNITUDES = {
    **dict.fromkeys(["k", "thousand"], 10**3),
    **dict.fromkeys(["m", "mm", "mn", "million", "millions"], 10**6),
    **dict.fromkeys(["b", "bn", "billion", "billions"], 10**9),
}


@cache
def keywords() -> dict[str, str]:
    """Each keyword, in lower case and plural too, with its terminal."""
    found = {
        terminal.pattern.value: terminal.name
        for terminal in lark_parser().terminals
        if terminal.pattern.type == "str" and terminal.pattern.value.isalpha()
    }
    return found | {f"{word}s": found[word] for word in _PLURALS} | {"losses": "LOSS"} | _COURTESIES


def is_keyword(word: str) -> bool:
    return word.lower() in keywords() and word.lower() not in _COURTESIES
