"""Amounts written the way a slip has them."""

from helios_dsl.text.money import money_text, percent_text
from helios_dsl.text.numbers import decimal_text, exact

__all__ = ["decimal_text", "exact", "money_text", "percent_text"]
