"""The figures in a run's JSON as text, each to the digits that its error allows."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from helios_dsl.results.intervals import DEVIATIONS
from helios_dsl.text.money import money_writer, percent, short

Measures = Mapping[str, Any]

_FEWEST_DIGITS = 2
_BRIEF_DIGITS = 4
_ALL_DIGITS = 17
# What the exact methods aim at in a quantile or a tail mean, as a part of it.
GRID_ERROR = 1e-5
_TAIL_MEASURES = ("aep", "oep", "var", "tvar")
# These have no standard error of their own. The first move by about as much as the mean, the others in proportion.
_WITH_THE_MEAN = {"mean", "sd", "net_cost", "reinsurer_result", "total_cost", "technical_net_cost"}
_IN_PROPORTION = {
    "expenses",
    "by_year",
    "loss_ratio",
    "loss_on_line",
    "technical_premium",
    "technical_reinstatement_premium",
    "technical_rate_on_line",
    "technical_payback",
}
_WITH_THE_PREMIUM = {"annual_premium", "rate_on_line", "payback"}


def to_its_error(money: Callable[[Any], str], value: Any, error: float | str | None) -> str:
    """An amount as `money` writes it, to the digits that this error allows."""
    return _written(money, value, _digits_for(value, error_size(error))) if isinstance(value, float) else money(value)


class FigureWriter:
    """Writes the figures of one run. With `is_brief`, an amount is like `7.02M`, and has four digits at most."""

    def __init__(self, summary: Mapping[str, Any], *, is_brief: bool = False, scale: Any = None) -> None:
        """`scale` is a usual amount, for results that have no subject."""
        self._trials = summary["trials"]
        self._scale = summary["results"]["subject"]["mean"] if scale is None else scale
        self._money = money_writer(self._scale)
        self._is_brief = is_brief

    def amount(self, result: Measures, key: str, at: str | int | None = None) -> str:
        """`at` is a return period, a level or a year, for a measure that has several."""
        value = result.get(key) if at is None or result.get(key) is None else result[key][at]
        if not isinstance(value, float):
            return self._money(value)
        return self._text(result, key, at, value, self._digits(result, key, at, value))

    def part(self, result: Measures, key: str, at: str | None, value: Any, *, as_ratio: bool = False) -> str:
        """A part of one of the result's figures, which is known to no more digits than the whole."""
        whole = result[key] if at is None else result[key][at]
        if not isinstance(whole, float) or not isinstance(value, float):
            return "-" if as_ratio else self._money(value)
        digits = self._digits(result, key, at, whole)
        if as_ratio:
            return f"{value / whole:.{max(min(digits, 4) - 2, 0)}%}" if whole else "-"
        return short(value, min(digits, _BRIEF_DIGITS)) if self._is_brief else _written(self._money, value, digits)

    def years(self, result: Measures, key: str) -> str:
        """A payback, to a tenth of a year at most."""
        if not isinstance(value := result.get(key), float):
            return self._money(value)
        return _written("{:,.1f}".format, value, self._digits(result, key, None, value))

    def addends(self, parts: Sequence[Measures], total: Measures, key: str) -> list[str]:
        """A column of amounts and then their total, which says `about` unless the figures add up as they are shown.

        Each is rounded at the column's coarsest place, if it keeps two digits and moves by no more than its error.
        """
        results = [*parts, total]
        if not all(isinstance(each.get(key), float) for each in results):
            return [self.amount(each, key) for each in results]
        values = [each[key] for each in results]
        own = [self._digits(each, key, None, each[key]) for each in results]
        places = [_place(value) + 1 - max(n, _FEWEST_DIGITS) for value, n in zip(values, own, strict=True) if value]
        texts, shown = [], []
        for result, value, digits in zip(results, values, own, strict=True):
            fewer = _place(value) + 1 - max(places) if value else 0
            if fewer >= _FEWEST_DIGITS and abs(_rounded(value, fewer) - value) <= self._error(result, key, None, value):
                digits = fewer
            texts.append(self._text(result, key, None, value, digits))
            shown.append(_rounded(value, self._within_limits(result, key, value, digits)))
        adds_up = abs(sum(shown[:-1]) - shown[-1]) <= 1e-9 * max(map(abs, shown))
        return [*texts[:-1], "about " * (not adds_up) + texts[-1]]

    def _text(self, result: Measures, key: str, at: str | int | None, value: float, digits: int) -> str:
        digits = self._within_limits(result, key, value, digits)
        if not self._is_brief:
            return _mark(result, key, at) + _written(self._money, value, digits)
        is_residue = isinstance(self._scale, float) and abs(value) <= 1e-12 * abs(self._scale)
        return _mark(result, key, at) + ("0" if is_residue else short(value, digits))

    def _within_limits(self, result: Measures, key: str, value: float, digits: int) -> int:
        """Rounding must not show a contract paying more than it can, nor move a figure that is its limit."""
        digits = min(digits, _BRIEF_DIGITS if self._is_brief else _ALL_DIGITS)
        most = result.get("max_occurrence_recovery" if key == "oep" else "max_recovery")
        if isinstance(most, float) and key in ("mean", *_TAIL_MEASURES) and value <= most:
            while _rounded(value, digits) > most or (value == most and _rounded(value, digits) < most):
                digits += 1
        return digits

    def ratio(self, result: Measures, key: str) -> str:
        if not isinstance(value := result.get(key), float):
            return percent(value)
        digits = min(self._digits(result, key, None, value), 3 if self._is_brief else _ALL_DIGITS)
        # Only all of a thing reads as 100%.
        while value != 1 and _rounded(value, digits) == 1 and not math.isclose(value, 1):
            digits += 1
        text = percent(_rounded(value, digits)).removesuffix("%")
        return f"{_mark(result, key)}{f'{100 * value:.0f}' if value in (0, 1) else _cut(text, 100 * value, digits)}%"

    def return_period(self, result: Measures, event: str) -> str:
        """Of `attach` or `full_limit`. Trials in which a thing never happens do not show that it cannot."""
        key = f"{event}_probability"
        if chance := result.get(key):
            return f"{_mark(result, key)}1 in {short(1 / chance, _FEWEST_DIGITS)}"
        return "-" if chance is None else "not seen" if self._trials or _mark(result, key) else "never"

    def _digits(self, result: Measures, key: str, at: str | int | None, value: float) -> int:
        if key in ("standard_error", "error_estimate"):
            return _FEWEST_DIGITS
        return _digits_for(value, 0.0 if self._trials == 1 else self._error(result, key, at, value))

    def _error(self, result: Measures, key: str, at: str | int | None, value: float) -> float:
        if ends := result.get("confidence_intervals", {}).get(key, {}).get(at):
            return math.inf if None in ends.values() else (ends["high"] - ends["low"]) / (2 * DEVIATIONS)
        if key in _TAIL_MEASURES and not self._trials:
            return GRID_ERROR * abs(value)
        if at is None and key in result.get("standard_errors", ()):
            return error_size(result["standard_errors"][key])
        flows = result.get("cash_flow_errors", {})
        if (flow := key.removeprefix("adjustment_")) in flows:
            return error_size(flows[flow])
        if key in _WITH_THE_PREMIUM and "premium" in flows:
            return error_size(flows["premium"]) * abs(value / result["premium"])
        if key.endswith("probability"):
            return math.sqrt(value * (1 - value) / self._trials) if self._trials else 0.0
        of_mean = error_size(result.get("standard_error") or result.get("error_estimate"))
        if key in _IN_PROPORTION and result["mean"] and isinstance(result["mean"], float):
            return of_mean * abs(value / result["mean"])
        return of_mean if key in _WITH_THE_MEAN else 0.0


def error_size(error: float | str | None) -> float:
    """An error in a JSON may be "infinite", or null."""
    return math.inf if isinstance(error, str) else error or 0.0


def _digits_for(value: float, error: float) -> int:
    """The last significant digit is in the place of the error's first. Only a figure lost in it has one."""
    if not error or not value:
        return _ALL_DIGITS
    if math.isinf(error):
        return _FEWEST_DIGITS
    return 1 if error > 2 * abs(value) else max(_place(value) - _place(error) + 1, _FEWEST_DIGITS)


def _written(write: Callable[[Any], str], value: float, digits: int) -> str:
    return _cut(write(_rounded(value, digits)), value, digits)


def _place(value: float) -> int:
    return math.floor(math.log10(abs(value)))


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def _cut(text: str, value: float, digits: int) -> str:
    """A rounded number without the zeros after its point that are not significant."""
    whole, _, decimals = text.partition(".")
    if not value or "e" in decimals:
        return text
    value = _rounded(value, digits)
    return f"{whole}.{decimals[: max(digits - 1 - _place(value), 0)]}".removesuffix(".")


def _mark(result: Measures, key: str, at: str | int | None = None) -> str:
    """In a run that is otherwise exact, `~` marks what was simulated."""
    return "~" if {key, f"{key} {at}"} & set(result.get("simulated", ())) else ""
