"""The base class of the pieces of a spec, of conditions, of nodes and of diagnostics."""

from dataclasses import field
from itertools import takewhile
from typing import Any, dataclass_transform


@dataclass_transform(eq_default=False, frozen_default=True, field_specifiers=(field,))
class Frozen:
    """An immutable value, whose fields are declared as those of a dataclass are.

    The fields after `_: KW_ONLY`, such as a span, are no part of its identity. The methods are written once here
    because attrs and dataclasses compile them for each class, which for a hundred classes slows every command's start.
    """

    # The names of the positional fields, and their values.
    _names: tuple[str, ...] = ()
    _values: tuple[Any, ...]

    def __init_subclass__(cls) -> None:
        cls._names += tuple(takewhile(lambda name: name != "_", cls.__annotations__))
        cls.__match_args__ = cls._names  # type: ignore[attr-defined, misc]

    def __init__(self, *values: object, **named: object) -> None:
        vars(self).update(named)
        if len(values) < len(self._names):
            values += tuple(getattr(self, name) for name in self._names[len(values) :])
        vars(self).update(zip(self._names, values, strict=True), _values=values)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a {type(self).__name__} cannot be changed")

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._values == other._values

    def __hash__(self) -> int:
        return hash((type(self), self._values))

    def __repr__(self) -> str:
        fields = (f"{name}={value!r}" for name, value in zip(self._names, self._values, strict=True))
        return f"{type(self).__name__}({', '.join(fields)})"
