"""Amounts and ratios as text: exactly, as a slip has them, or rounded for a table or a label."""

import math
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any

from helios_dsl.text.numbers import SUFFIXES, decimal_text


def money_text(amount: Fraction | None) -> str:
    """`72.1M`, `750k`, `1_234_567.89` or `unlimited`: text that the language reads back."""
    if amount is None:
        return "unlimited"
    for size, suffix in SUFFIXES.items():
        if (
            size <= abs(amount)
            and (size > 1000 or abs(amount) < 10**6)
            and (amount * (10_000 if size > 1000 else 10) / size).denominator == 1
        ):
            return decimal_text(amount / size) + suffix
    return f"{Decimal(decimal_text(amount)):,f}".replace(",", "_" if abs(amount) >= 10_000 else "")


def percent_text(ratio: Fraction) -> str:
    return decimal_text(ratio * 100) + "%"


def money_writer(scale: Any) -> Callable[[Any], str]:
    """Writes amounts to the decimals that suit figures of about this size, and never a small one as 0."""
    size = abs(scale) if isinstance(scale, int | float) and math.isfinite(scale) else math.inf
    decimals = 0 if size >= 100_000 else 2 if size >= 10 else 4

    def write(amount: Any) -> str:
        if not isinstance(amount, int | float):
            return "-" if amount is None else str(amount)
        if math.isinf(amount):
            return "unlimited"
        if size * 1e-12 < abs(amount) < 0.5 * 10**-decimals or abs(amount) >= 1e18:
            return f"{amount:.3g}"
        return f"{round(amount, decimals) + 0.0:,.{decimals}f}"

    return write


def percent(ratio: Any) -> str:
    if not isinstance(ratio, int | float):
        return "-" if ratio is None else str(ratio)
    return f"{100 * ratio:.2g}%" if 0 < abs(ratio) < 0.001 else f"{100 * ratio:.2f}%"


def level_text(level: float | str, digits: int = 10) -> str:
    """`99.5%`, with no trailing zeros."""
    return f"{100 * float(level):.{digits}g}%"


def short(amount: float, digits: int = 4) -> str:
    """`72.15M`, to that many significant digits."""
    amount = float(f"{amount:.{digits}g}") + 0.0
    size, suffix = next((each for each in SUFFIXES.items() if abs(amount) >= each[0]), (1, ""))
    words = f"{amount / size:,.12g}"
    # `1,308.3` is read at a glance, and `1.3083k` is not.
    is_fussy = suffix == "k" and (abs(amount) < 10_000 or len(words.partition(".")[2]) > 2)
    return f"{amount:,.12g}" if is_fussy else words + suffix
