"""New values for a file's `let`s. Nothing is parsed again."""

import itertools
import math
import numbers
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction

from helios_dsl import limits, spec
from helios_dsl.clauses.compiler import Compilation, Override
from helios_dsl.diagnostics import HeliosError, error
from helios_dsl.text.numbers import decimal_text, exact


def without_errors(compilation: Compilation) -> Compilation:
    """The compilation, if it has no error."""
    if compilation.errors:
        raise HeliosError(compilation.errors)
    return compilation


def bound(compilation: Compilation, values: Mapping[str, object]) -> Compilation:
    overrides = {name: _override(name, value) for name, value in values.items()}
    return without_errors(Compilation(compilation.wording, compilation.overrides | overrides))


def variants(compilation: Compilation, values: Mapping[str, Iterable[object]]) -> list[Compilation]:
    """A compilation for each combination of the values, the last name changing fastest."""
    lists = {name: list(itertools.islice(each, limits.VARIANTS + 1)) for name, each in values.items()}
    count = math.prod(map(len, lists.values()))
    if not count or not lists:
        raise error("bad-option", "there is nothing to sweep", "give a `let` one or more values")
    if count > limits.VARIANTS:
        raise error("limit-exceeded", f"a sweep is limited to {limits.VARIANTS:,} structures", "take larger steps")
    return [bound(compilation, dict(zip(lists, each, strict=True))) for each in itertools.product(*lists.values())]


def _override(name: str, value: object) -> Override:
    if isinstance(value, str):
        return value
    if isinstance(value, list | tuple | set | frozenset) and value:
        items = sorted(value, key=str) if isinstance(value, set | frozenset) else value
        return spec.ValueList(tuple(_listed(name, item) for item in items))
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        if value == math.inf:
            return None
        if value == 0 or 1 / limits.LARGEST_AMOUNT <= abs(value) <= limits.LARGEST_AMOUNT:  # type: ignore[operator]
            if isinstance(value, numbers.Integral):
                return Fraction(int(value))
            return Fraction(value) if isinstance(value, Fraction | Decimal) else exact(float(str(value)))
    message = f"`{name}` cannot be set to {value!r}"
    hint = 'give a number, text such as "15M" or "25%", or a list of values'
    raise error("bad-amount", message, hint)


def _listed(name: str, item: object) -> spec.ValueLiteral:
    """An item of a list as a literal. Text in a list is only ever a value."""
    if isinstance(item, str):
        return spec.ValueLiteral(item)
    number = _override(name, item)
    if not isinstance(number, Fraction):
        raise error("bad-amount", f"the list `{name}` cannot hold {item!r}", "give text or numbers")
    return spec.ValueLiteral(decimal_text(number), "number")
