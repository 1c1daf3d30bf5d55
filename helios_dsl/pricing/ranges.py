"""The values that a `let` takes in a sweep or a search: `LOW..HIGH`, `LOW..HIGH:STEP`, or a list."""

import math
import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple, SupportsFloat, cast

from helios_dsl import limits
from helios_dsl.clauses import Compilation
from helios_dsl.clauses.binding import bound
from helios_dsl.diagnostics import HeliosError, did_you_mean, error, listed
from helios_dsl.pricing.calls import wrong_call
from helios_dsl.terms.amounts import exact, money_text, percent_text

# None is unlimited.
Value = Fraction | None
Values = tuple[Value, ...]

_THOUSANDS = re.compile(r"\d,\d{3}(?!\d)")


class Axis(NamedTuple):
    """In a continuous one, `values` holds the two ends."""

    name: str
    kind: str
    values: Values
    is_continuous: bool

    def text(self, value: Value) -> str:
        return percent_text(value) if self.kind == "ratio" and value is not None else money_text(value)


def axes_from(compilation: Compilation, vary: Mapping[str, object]) -> list[Axis]:
    """Each is given as text, as a tuple of its two ends, or as a list."""
    if not isinstance(vary, Mapping) or not vary:
        raise error("bad-option", "there is nothing to vary", "name a `let` and its range, as in retention=0..5M")
    axes = [_axis(compilation, name, given) for name, given in vary.items()]
    _refuse_too_many(math.prod(len(axis.values) for axis in axes))
    return axes


def described(axes: Iterable[Axis], values: Values) -> str:
    return listed(f"{axis.name} = {axis.text(value)}" for axis, value in zip(axes, values, strict=True))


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
    if not is_range:
        return Axis(name, kind, values, False)
    low, high = values[0], values[-1]
    if low is None or high is None or low > high:
        raise error("bad-option", f"the range of `{name}` does not rise to a finite end", "put the lower end first")
    if not step.strip():
        return Axis(name, kind, values, low < high)
    size = _value(compilation, name, step)
    if size is None or size <= 0:
        raise error("bad-option", f"the step of `{name}` is {step.strip()}", "give a step above 0")
    count = (high - low) // size + 1
    _refuse_too_many(count)
    return Axis(name, kind, tuple(low + place * size for place in range(count)), False)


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
