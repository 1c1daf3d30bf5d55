"""The file's one currency, and the rates that bring other currencies into it."""

from fractions import Fraction

from helios_dsl import spec
from helios_dsl.diagnostics import Diagnostic, Span, did_you_mean, error, note
from helios_dsl.syntax.literals import read_number
from helios_dsl.text.currencies import CURRENCIES, codes_for


class Currencies:
    def __init__(self) -> None:
        self.code: str | None = None
        self._stated: Span | None = None
        self._rates: dict[str, dict[str, Fraction]] = {}

    def state(self, statement: spec.CurrencyStatement) -> None:
        code = _code(statement.code)
        if self._stated and code != self.code:
            message = f"the file is in {self.code} already"
            hint = "keep one `currency`, and give an `exchange rate` for the other"
            raise error("two-currencies", message, hint, statement.span, [(self._stated, "stated here")])
        self.code, self._stated = code, statement.span

    def add_rate(self, statement: spec.RateStatement) -> list[Diagnostic]:
        amount = statement.price
        code, number = _code(statement.code), read_number(amount)
        quote = number.currency and resolved(number.currency, self.code)
        if not quote or quote == code or not number.value:
            hint = "give the price of one unit in another currency, as in `exchange rate EUR = 1.08 USD`"
            raise error("bad-rate", f"`{amount.text}` is not a rate for {code}", hint, amount.span)
        if self._rate(code, quote) not in (None, number.value):
            hint = "keep one rate between any two currencies"
            raise error("bad-rate", f"earlier rates already give another price for {code}", hint, statement.span)
        self._rates.setdefault(code, {})[quote] = number.value
        self._rates.setdefault(quote, {})[code] = 1 / number.value
        if self.code:
            return []
        self.code, self._stated = quote, statement.span
        message = f"the losses and the results are taken to be in {quote}, in which this rate is quoted"
        return [note("implied-currency", message, f"say so with `currency {quote}`", statement.span)]

    def convert(self, value: Fraction, currency: str, span: Span) -> Fraction:
        code = resolved(currency, self.code)
        if self.code is None:
            self.code, self._stated = code, span
        rate = self._rate(code, self.code)
        if rate is None:
            raise error(
                "two-currencies",
                f"this amount is in {code}, but the file's currency is {self.code}",
                f"use one currency, or add `exchange rate {code} = ... {self.code}`",
                span,
                [(self._stated, f"{self.code} here")] if self._stated else [],
            )
        return value * rate

    def _rate(self, start: str, goal: str) -> Fraction | None:
        rates, queue = {start: Fraction(1)}, [start]
        for code in queue:
            for other, rate in self._rates.get(code, {}).items():
                if other not in rates:
                    rates[other] = rates[code] * rate
                    queue.append(other)
        return rates.get(goal)


def resolved(currency: str, own: str | None) -> str:
    """The code that a sign stands for: `own`, the file's currency, if it has that sign, else the commonest."""
    users = codes_for(currency) or [currency]
    return own if own and own in users else users[0]


def _code(word: spec.Name) -> str:
    if word.text.upper() not in CURRENCIES:
        hint = did_you_mean(word.text, CURRENCIES, "give its three-letter ISO 4217 code, such as USD")
        raise error("unknown-currency", f"`{word.text}` is not a currency", hint, word.span)
    return word.text.upper()
