"""The values that a `let` takes in a sweep or a search: `LOW..HIGH`, `LOW..HIGH:STEP`, or a list."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, SupportsFloat, cast

from helios_dsl import limits
from helios_dsl.clauses import Compilation
from helios_dsl.clauses.binding import bound
from helios_dsl.clauses.warnings import lost_suffix
from helios_dsl.diagnostics import Diagnostic, HeliosError, did_you_mean, error, listed, warning
from helios_dsl.pricing.calls import wrong_call
from helios_dsl.syntax.literals import number_or_none
from helios_dsl.text.money import money_text, percent_text
from helios_dsl.text.numbers import exact

# None is unlimited.
Value = Fraction | None
Values = tuple[Value, ...]

_THOUSANDS = re.compile(r"\d,\d{3}(?!\d)")


class Axis(NamedTuple):
    """The values of one `let`. In a continuous range, `values` holds the two ends."""

    name: str
    kind: str
    values: Values
    is_continuous: bool
    doubts: tuple[Diagnostic, ...] = ()

    def text(self, value: Value) -> str:
        return percent_text(value) if self.kind == "ratio" and value is not None else money_text(value)


def axes_from(compilation: Compilation, vary: Mapping[str, object]) -> list[Axis]:
    """An axis for each `let`, which is given as text, as a tuple of its two ends, or as a list."""
    if not isinstance(vary, Mapping) or not vary:
        raise error("bad-option", "there is nothing to vary", "name a `let` and its range, as in retention=0..5M")
    axes = [_axis(compilation, name, given) for name, given in vary.items()]
    _refuse_too_many(math.prod(len(axis.values) for axis in axes))
    return axes


def described(axes: Iterable[Axis], values: Values) -> str:
    return listed(f"{axis.name} = {axis.text(value)}" for axis, value in zip(axes, values, strict=True))


def moved(values: Values, place: int, step: Fraction) -> Values:
    return (*values[:place], (values[place] or 0) + step, *values[place + 1 :])


def _axis(compilation: Compilation, name: str, given: object) -> Axis:
    lets = compilation.treaty.parameters
    if name not in lets:
        otherwise = f"the file has {listed(lets)}" if lets else f"add `let {name} = ...` to the file"
        raise error("unknown-name", f"there is no `let {name}` to vary", did_you_mean(name, lets, otherwise))
    kind = "number" if lets[name].kind == "either" else lets[name].kind
    step = ""
    if not isinstance(given, Iterable):
        raise error("bad-option", f"`{name}` is to vary over {given!r}", 'give (low, high), a list, or "0..5M"')
    if not isinstance(given, str):
        items = list(given)
        is_range = isinstance(given, tuple) and len(items) == 2
    elif is_range := ".." in given:
        ends, _, step = given.partition(":")
        items = ends.split("..")
        if len(items) != 2 or "..." in given or not all(end.strip() for end in items):
            raise error("bad-option", f"`{given}` is not a range", "write LOW..HIGH or LOW..HIGH:STEP")
    elif _THOUSANDS.search(given):
        message = f"a comma in `{given}` may part two values, or the thousands of one"
        raise error("bad-option", message, "write `100, 200` for two, or `100_200` for one")
    else:
        items = given.split(",")
    values = tuple(dict.fromkeys(_value(compilation, name, item) for item in items))
    if not values:
        raise error("bad-option", f"`{name}` has no values to take", "give one or more")
    doubts = tuple(_lost_suffixes(name, [*items, step], lets[name].value)) if kind != "ratio" else ()
    if not is_range:
        return Axis(name, kind, values, False, doubts)
    low, high = values[0], values[-1]
    if low is None or high is None:
        hint = f"give it two finite ends, or list the values, as in {name}=5M,10M,unlimited"
        raise error("bad-option", f"a range cannot reach `unlimited`, as that of `{name}` does", hint)
    if low > high:
        message = f"the range of `{name}` falls from {items[0]} to {items[1]}"
        raise error("bad-option", message, "put the lower end first" + ", or add a lost k or M" * bool(doubts))
    if not step.strip():
        return Axis(name, kind, values, low < high, doubts)
    size = _value(compilation, name, step)
    if size is None or size <= 0:
        raise error("bad-option", f"the step of `{name}` is {step.strip()}", "give a step above 0")
    count = (high - low) // size + 1
    _refuse_too_many(count)
    return Axis(name, kind, tuple(low + place * size for place in range(count)), False, doubts)


def _lost_suffixes(name: str, items: Sequence[object], own: Value) -> Iterator[Diagnostic]:
    """A small bare number, beside a far larger one that has a suffix or in the place of the file's far larger own."""
    written = {text.strip(): x for text in items if isinstance(text, str) and (x := number_or_none(text.strip()))}
    # Values of one range lie closer together than a range and the file's own figure.
    scales = {f"beside {text}": x.value * 10 for text, x in written.items() if x.has_suffix}
    scales[f"where the file has {money_text(own)}"] = own or Fraction(0)
    against = max(scales, key=lambda words: scales[words])
    if slips := [text for text in written if lost_suffix(text, scales[against])]:
        message = f"`{name}` varies with {listed(slips)}, {against}"
        yield warning("lost-suffix", message, "if a k or M has been lost, add it")


def _value(compilation: Compilation, name: str, given: object) -> Value:
    if not isinstance(given, str):
        return _number(compilation, name, given)
    try:
        kind, value = compilation.amount(given, f"<{name}>")
    except HeliosError as fault:
        raise wrong_call(fault) from None
    written = compilation.treaty.parameters[name].kind
    kinds = {kind, written}
    if value != 0 and "ratio" in kinds and not kinds <= {"ratio", "either"}:
        unit, hint = ("a percentage", "with") if written == "ratio" else ("not a percentage", "without")
        message = f"`{name}` is {unit}, and cannot be {given.strip()}"
        raise error("bad-option", message, f"write each value, and the step, {hint} a percent sign")
    return value


def _number(compilation: Compilation, name: str, given: object) -> Value:
    try:
        return bound(compilation, {name: given}).treaty.parameters[name].value
    except HeliosError as fault:
        # That was beside the file's own values, and it may be in range beside those that are varied.
        if fault.diagnostics[0].code != "out-of-range":
            raise
    number = float(cast(SupportsFloat, given))
    return None if number == math.inf else exact(number)


def _refuse_too_many(count: int) -> None:
    if count > limits.VARIANTS:
        message = f"{count:,} structures are past the limit of {limits.VARIANTS:,}"
        raise error("limit-exceeded", message, "take larger steps")
