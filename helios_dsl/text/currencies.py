"""Currencies by their codes and signs."""

import re
from collections.abc import Sequence

_ISO_4217 = """
    AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL BSD BTN BWP BYN BZD CAD CDF
    CHF CLF CLP CNY COP CRC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR FJD FKP GBP GEL GHS GIP GMD GNF GTQ GYD HKD
    HNL HTG HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES KGS KHR KMF KPW KRW KWD KYD KZT LAK LBP LKR LRD LSL LYD MAD
    MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK MXN MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR
    RON RSD RUB RWF SAR SBD SCR SDG SEK SGD SHP SLE SOS SRD SSP STN SVC SYP SZL THB TJS TMT TND TOP TRY TTD TWD TZS
    UAH UGX USD UYU UZS VES VND VUV WST XAF XCD XCG XDR XOF XPF YER ZAR ZMW ZWG"""
CURRENCIES = frozenset(_ISO_4217.split())
# These are known in any case, and with no space before the digits. A rarer code may be a word or part of an id.
COMMON_CODES = "USD|EUR|GBP|CHF|JPY|CAD|AUD|NZD|DKK|SEK|NOK|PLN|CZK|HUF|CNY|RMB|HKD|SGD|INR|KRW|BRL|MXN|ZAR|TRY|BMD|AED"
RARER_CODES = "|".join(sorted(CURRENCIES - {"ALL", "TOP", *COMMON_CODES.split("|")}))
SIGNS = {"€": "EUR", "£": "GBP", "₹": "INR", "₩": "KRW", "円": "JPY", "zł": "PLN", "Kč": "CZK", "R$": "BRL"}
SIGNS |= {"US$": "USD", "C$": "CAD", "CA$": "CAD", "A$": "AUD", "AU$": "AUD", "NZ$": "NZD", "HK$": "HKD", "S$": "SGD"}
ANY_SIGN = "|".join(map(re.escape, [*SIGNS, "$", "¥", "元"]))
_CODES = {sign.upper(): code for sign, code in SIGNS.items()} | {"EURO": "EUR", "EUROS": "EUR", "RMB": "CNY"}
_DOLLARS = "USD AUD BBD BMD BND BSD BZD CAD FJD GYD HKD JMD KYD LRD NAD NZD SBD SGD SRD TTD TWD XCD"
_PESOS = "ARS CLP COP CUP DOP MXN UYU"
# Signs that several currencies use, the commonest first.
_USERS = {
    "$": f"{_DOLLARS} {_PESOS}".split(),
    "¥": ["JPY", "CNY"],
    "元": ["CNY", "TWD", "HKD"],
    "KR": ["DKK", "SEK", "NOK", "ISK"],
    "FR": ["CHF", "XAF", "XOF", "XPF"],
}


def codes_for(spelled: str) -> Sequence[str]:
    """The ISO codes that a sign or a code may stand for; none if it is no currency."""
    word = spelled.strip().removesuffix(".").upper()
    code = _CODES.get(word, word)
    return _USERS.get(word, [code] if code in CURRENCIES else [])


def usual_code(spelled: str) -> str:
    return next(iter(codes_for(spelled)), spelled.strip().upper())
