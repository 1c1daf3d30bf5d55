"""The JSON form as a spec. Each piece's span is the path to its key."""

import json
import numbers
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import MISSING
from datetime import date
from decimal import Decimal
from typing import Any, Literal, get_args, get_origin

from helios_dsl import limits, spec
from helios_dsl.diagnostics import Diagnostic, HeliosError, Source, Span, did_you_mean, error, listed
from helios_dsl.diagnostics.spans import KeyPaths
from helios_dsl.spec import json_form as form

NAME = r"[^\W0-9]\w*"
DATE = r"[0-9]{4}-[0-9]{2}-[0-9]{2}"
CODE = r"[a-z]+(-[a-z]+)*"

# One bracket of wording is up to five objects, as in `net of allocated (a + b on ...)`.
_DEEPEST = 5 * limits.NESTING + 20
_EXPECTED = {
    bool: "true or false",
    int: "a whole number",
    str: "a string",
    date: 'a date such as "2026-06-01"',
    spec.Name: "a name of letters, digits and `_`",
    spec.NumberLiteral: 'a number, or a string such as "10M" or "25%"',
    spec.ValueLiteral: "a string or a number",
}


def loaded(source: Source) -> Any:
    """The data in JSON text. A number keeps its digits."""

    def distinct(pairs: list[tuple[str, object]]) -> dict[str, object]:
        found: dict[str, object] = {}
        for key, value in pairs:
            found[key] = _RepeatedKey() if key in found else value
        return found

    try:
        return json.loads(source.text, object_pairs_hook=distinct, parse_float=Decimal, parse_int=Decimal)
    except json.JSONDecodeError as fault:
        span = Span(source, fault.pos, min(fault.pos + 1, len(source.text)))
        hint = "correct it; a file of wording must not end in .json"
        raise error("bad-json", f"this is not JSON: {fault.msg.lower()}", hint, span) from None
    except ArithmeticError:
        raise error("bad-amount", f"{source.name} has a number that is far too large", "correct it") from None
    except RecursionError:
        raise spec.too_deep(Span(source, 0, 0)) from None


def entries_in(data: object, name: str) -> list[form.Entry]:
    """The statements in data that messages call `name`. It raises the first fault of each."""
    return _JsonReader(name).document(data)


class _RepeatedKey:
    """Stands for the values of a key that is given twice."""


class _JsonReader:
    def __init__(self, name: str) -> None:
        self._name = name
        self._values = self._characters = 0

    def document(self, data: object) -> list[form.Entry]:
        if not isinstance(data, Mapping):
            raise self._fault(
                "", f"a contract is an object, not {_shown(data)}", 'write {"format": 1, "statements": []}'
            )
        if "format" not in data or _digits(data["format"]) != str(form.FORMAT):
            found = f"this is {_shown(data['format'])}" if "format" in data else "this key is missing"
            raise self._fault("format", found, f"this version of Helios reads format {form.FORMAT}")
        self._refuse_other_keys(data, ("format", "statements", "$schema"), "", "a contract")
        if not isinstance(statements := data.get("statements"), list | tuple):
            raise self._fault("statements", f"this is {_shown(statements)}", "give a list")
        entries: list[form.Entry] = []
        faults: list[Diagnostic] = []
        for index, each in enumerate(statements):
            try:
                entries.append(self._entry(each, f"statements[{index}]"))
            except HeliosError as fault:
                faults += fault.diagnostics
                if faults[-1].code == "limit-exceeded" or len(faults) >= limits.DIAGNOSTICS:
                    break
        if faults:
            raise HeliosError(faults)
        return entries

    def _entry(self, data: Any, path: str) -> form.Entry:
        codes: tuple[str, ...] = ()
        if isinstance(data, Mapping):
            codes = self._read(data.get("allow") or (), tuple[str, ...], f"{path}.allow", 0)
            data = {key: value for key, value in data.items() if key != "allow"}
        for code in (code for code in codes if not re.fullmatch(CODE, code)):
            raise self._fault(f"{path}.allow", f"{_shown(code)} is not a code", 'give a lint\'s, such as "layer-gap"')
        try:
            return form.Entry(self._read(data, spec.Statement, path, 0), codes)
        except RecursionError:
            raise spec.too_deep(self._span(path)) from None

    def _read(self, data: Any, hint: Any, path: str, depth: int) -> Any:
        self._count(data, path, depth)
        members = form.members_of(hint)
        if isinstance(data, Mapping) and (objects := form.objects_for(hint)):
            return self._object(data, objects, path, depth + 1)
        for kind in members:
            if not isinstance(data, list | tuple):
                if (found := self._scalar(data, kind, members, path)) is not None:
                    return found
            elif get_origin(kind) is tuple or kind in form.LISTS:
                item = form.item_of(kind) if kind in form.LISTS else get_args(kind)[0]
                items = tuple(self._read(each, item, f"{path}[{place}]", depth) for place, each in enumerate(data))
                return kind(items, span=self._span(path)) if kind in form.LISTS else items
        raise self._fault(path, f"this is {_shown(data)}", f"give {_expected(hint)}")

    def _object(self, data: Mapping[Any, Any], objects: Mapping[str, tuple[type, ...]], path: str, depth: int) -> Any:
        tag = data.get("type")
        if not isinstance(tag, str) or tag not in objects:
            hint = f"give one of {listed(objects, 'or', most=30)}"
            found = f"{_shown(tag)} is no type that may stand here" if "type" in data else "this key is missing"
            raise self._fault(
                f"{path}.type", found, did_you_mean(tag[:40], objects, hint) if type(tag) is str else hint
            )
        *wrappers, kind = objects[tag]
        fields = form.keys_of(objects[tag])
        self._refuse_other_keys(data, ["type", *(field.key for field in fields)], path, f"`{tag}`")
        values = {}
        for field in fields:
            given, place = data.get(field.key), f"{path}.{field.key}"
            is_empty = isinstance(given, list | tuple) and not given and field.key not in form.MAY_BE_EMPTY
            if given is not None and not is_empty:
                values[field.name] = self._read(given, field.hint, place, depth)
            elif field.default is MISSING:
                found = "this list is empty" if is_empty else f"`{tag}` needs this key"
                raise self._fault(
                    place, found, "give one item or more" if is_empty else f"give {_expected(field.hint)}"
                )
            else:
                values[field.name] = field.default
        span = self._span(path)
        piece = kind(*(values.pop(field.name) for field in form.fields_of(kind)), span=span)
        for wrapper in reversed(wrappers):
            piece = spec.Link(piece, **values, span=span) if wrapper is spec.Link else wrapper((piece,), span=span)
        return piece

    def _scalar(self, data: Any, kind: Any, members: Collection[Any], path: str) -> object:
        """The data as a value of this kind, or None if it is not one."""
        text, digits, span = data if isinstance(data, str) else None, _digits(data), self._span(path)
        if text is not None and kind in (str, spec.ValueLiteral):
            if re.search(r"[\n\r\xad]", text):
                raise self._fault(path, "wording cannot hold a line break or a soft hyphen", "take it out")
            return str(text) if kind is str else spec.ValueLiteral(str(text), span=span)
        if kind is spec.ValueLiteral and digits:
            return spec.ValueLiteral(digits, "number", span=span)
        if kind is spec.Name and text and re.fullmatch(NAME, text):
            return spec.Name(str(text), span=span)
        if kind is spec.Unlimited and text == "unlimited":
            return spec.Unlimited(span=span)
        if kind is spec.NumberLiteral and (spelled := digits or (text or "").strip()) and re.search(r"\d", spelled):
            if spelled.startswith("-") and spec.Negative in members:
                return spec.Negative(spec.NumberLiteral(spelled[1:], span=span), span=span)
            return spec.NumberLiteral(spelled, span=span)
        if kind is int and digits and digits.isdecimal():
            low, high = form.RANGES.get(path.rpartition(".")[2], (0, limits.LARGEST_AMOUNT))
            if not low <= int(digits) <= high:
                raise self._fault(path, f"this is {digits}", f"give a whole number from {low} to {high}")
            return int(digits)
        if kind is date and text and re.fullmatch(DATE, text):
            with suppress(ValueError):
                return date.fromisoformat(text)
        is_chosen = get_origin(kind) is Literal and text in get_args(kind)
        return data if is_chosen or (kind in (bool, date) and type(data) is kind) else None

    def _count(self, data: object, path: str, depth: int) -> None:
        """Measures data as it is read, since data from Python may hold itself, or one part many times over."""
        self._values += 1
        self._characters += len(data) if isinstance(data, str) else 0
        if depth > _DEEPEST:
            raise spec.too_deep(self._span(path.partition(".")[0]))
        if self._values > limits.CONTRACT_WORDS or self._characters > limits.CONTRACT_CHARACTERS:
            message = (
                f"{self._name} is past the limit of {limits.CONTRACT_WORDS:,} values "
                f"or {limits.CONTRACT_CHARACTERS:,} characters"
            )
            raise error("limit-exceeded", message, "split it into separate programmes")

    def _refuse_other_keys(self, data: Mapping[Any, Any], keys: Collection[str], path: str, owner: str) -> None:
        for key in (str(key)[:40] for key in data if key not in keys):
            hint = did_you_mean(key, keys, f"its keys are {listed(keys)}")
            raise self._fault(f"{path}.{key}".removeprefix("."), f"{owner} has no such key here", hint)

    def _span(self, path: str) -> Span:
        return Span(Source(self._name, "", KeyPaths([(0, 0, path)])), 0, 0)

    def _fault(self, path: str, message: str, hint: str) -> HeliosError:
        return error("bad-json", message, hint, self._span(path))


def _digits(data: object) -> str | None:
    """A finite number as the language spells it, or None. A float is the decimal that it prints as."""
    if isinstance(data, bool) or not isinstance(data, numbers.Real | Decimal):
        return None
    with suppress(ArithmeticError, ValueError):
        number = Decimal(str(data))
        if number.is_finite() and abs(number.adjusted()) > limits.NUMBER_CHARACTERS:
            return str(number)
        if number.is_finite():
            text = f"{number:f}"
            return text.rstrip("0").rstrip(".") if "." in text else text
    return None


def _shown(data: object) -> str:
    match data:
        case str():
            return json.dumps(data[:60], ensure_ascii=False)
        case None | bool() | float():
            return json.dumps(data)
        case Mapping():
            return "an object"
        case list() | tuple():
            return "a list"
        case _RepeatedKey():
            return "a key given twice"
    return (_digits(data) or f"of type {type(data).__name__}")[:60]


def _expected(hint: Any) -> str:
    ways: list[str] = []
    for kind in form.members_of(hint):
        if get_origin(kind) is Literal:
            ways += map(json.dumps, get_args(kind))
        elif get_origin(kind) is tuple or kind in form.LISTS:
            ways.append("a list")
        elif kind in _EXPECTED:
            ways.append(_EXPECTED[kind])
    if objects := form.objects_for(hint):
        ways.append(f"an object whose `type` is {listed(objects, 'or', most=30)}")
    return "; or ".join(ways)
