"""OED's peril codes, after the specification's table of peril values."""

from collections.abc import Iterable

EVERY_PERIL = "AA1"
GROUPS = {
    "QQ1": frozenset({"QEQ", "QFF", "QTS", "QSL", "QLS", "QLF"}),
    "WW1": frozenset({"WTC", "WEC", "WSS"}),
    "WW2": frozenset({"WTC", "WEC"}),
    "OO1": frozenset({"ORF", "OSF"}),
    "MM1": frozenset({"MNT", "MTR"}),
    "XZ1": frozenset({"XSL", "XTD", "XHL", "XLT", "ZSN", "ZIC", "ZFZ", "ZST"}),
    "XX1": frozenset({"XSL", "XTD", "XHL", "XLT"}),
    "ZZ1": frozenset({"ZSN", "ZIC", "ZFZ", "ZST"}),
    "BB1": frozenset({"BBF", "BSK"}),
    "CC1": frozenset({"CSB", "CPD"}),
    "VV1": frozenset({"VVA", "VVE", "VVL"}),
    "PP1": frozenset({"PNF"}),
    "GG1": frozenset({"XCH"}),
}
SINGLE = frozenset({"BFR", "SSD", "SBU"}).union(*GROUPS.values())


def members(code: str) -> frozenset[str] | None:
    """The single perils that a code stands for; None if it is no code."""
    code = code.strip().upper()
    return SINGLE if code == EVERY_PERIL else frozenset({code}) if code in SINGLE else GROUPS.get(code)


def split_codes(text: str) -> list[str]:
    return text.replace(";", " ").replace(",", " ").split()


def labels(perils: frozenset[str]) -> list[str]:
    """Every code that a covered loss may carry: the perils, and each group that lies wholly among them."""
    return [*sorted(perils), *(code for code, group in GROUPS.items() if group <= perils)]


def shortest(perils: Iterable[str] | None) -> list[str]:
    if perils is None:
        return [EVERY_PERIL]
    left, codes = set(perils), []
    for code, group in GROUPS.items():
        if len(group) > 1 and group <= left:
            codes.append(code)
            left -= group
    return [*codes, *sorted(left)]
