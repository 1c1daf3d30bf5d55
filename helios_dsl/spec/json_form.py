"""The JSON form of a spec: what each class is called in it, and a spec written in it.

The form follows from the fields of the classes. It is stored, so a tag or a key never changes: `schema.json` pins them.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import MISSING
from datetime import date
from functools import cache
from types import NoneType, UnionType
from typing import Any, NamedTuple, Union, get_args, get_origin, get_type_hints

from helios_dsl import spec

FORMAT = 1

# A class that is not here goes by its name in lower case, as `loss_ratio_cap`.
# fmt: off
_TAGS: dict[type, str] = {
    spec.Bracketed: "brackets", spec.ColumnFigure: "column", spec.ValueLiteral: "value",
    spec.MatchTest: "match", spec.OrderTest: "compare", spec.DateTest: "compare_date", spec.ListTest: "in_list",
    spec.NotTest: "not", spec.AllTests: "all", spec.AnyTest: "any", spec.DayOfYear: "day", spec.DuringSeason: "season",
    spec.DuringDates: "dates",
    spec.LayerTerm: "layer", spec.ShareTerm: "share", spec.ColumnShareTerm: "share_column", spec.ScaleTerm: "scale",
    spec.SurplusTerm: "surplus", spec.FranchiseTerm: "franchise", spec.RankedTerm: "occurrences",
    spec.SlidingPayoutTerm: "sliding_payout", spec.IndexMargin: "margin", spec.IndexOption: "index",
    spec.HoursOption: "hours", spec.RiskWarranty: "warranty", spec.AnnualDeductible: "aad", spec.AnnualLimit: "aal",
    spec.ReinstatementTier: "tier", spec.ReinstatementOption: "reinstatements",
    spec.SubjectOrigin: "subject", spec.NamedOrigin: "reference", spec.ColumnOrigin: "from_column",
    spec.ChainSum: "sum",
    spec.PremiumClause: "premium", spec.FlatCommission: "commission", spec.SlidePoint: "commission_point",
    spec.QuotedText: "text", spec.NamedArgument: "argument", spec.PairArgument: "pair", spec.CallSpec: "call",
    spec.SourceSpec: "source", spec.ModelSpec: "sources", spec.MonthShare: "month", spec.MonthlySeason: "months",
    spec.CurrencyStatement: "currency", spec.RateStatement: "exchange_rate", spec.PeriodStatement: "period",
    spec.IncludeStatement: "include", spec.LetStatement: "let", spec.CoverStatement: "cover",
    spec.ContractStatement: "contract", spec.ProgrammeStatement: "programme", spec.ModelStatement: "model",
    spec.TypedLoss: "loss", spec.Expectation: "expect", spec.ExampleStatement: "example",
    spec.RequireStatement: "require",
}
# fmt: on
# The fields whose key is not their name.
_KEYS = {"narrowings": "conditions", "order": "operator", "sum": "cover"}

# These are a bare string or number, and these a bare list.
SCALARS = (spec.Name, spec.NumberLiteral, spec.Unlimited)
LISTS = (spec.Per, spec.With, spec.ValueList)
# With one item and nothing else to say, these are that item. A link is always its head, with further keys.
_WRAPPERS = (spec.ChainSum, spec.Chain, spec.ModelSpec)
# The range of each whole number, and the one required list that may be empty, by key.
RANGES = {"month": (1, 12), "day": (1, 31)}
MAY_BE_EMPTY = ("losses",)


class Entry(NamedTuple):
    """A statement, and the codes of the lints that are waived for it."""

    statement: spec.Statement
    allowed: tuple[str, ...] = ()


class Field(NamedTuple):
    name: str
    key: str
    hint: Any
    # `MISSING` where the key is required.
    default: Any


@cache
def fields_of(kind: Any) -> tuple[Field, ...]:
    hints = get_type_hints(kind)
    defaults = {x: None if NoneType in get_args(hints[x]) else getattr(kind, x, MISSING) for x in kind._names}
    return tuple(Field(name, _KEYS.get(name, name), hints[name], default) for name, default in defaults.items())


@cache
def members_of(hint: Any) -> tuple[Any, ...]:
    """The types that a field may have, apart from None."""
    members = get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)
    return tuple(each for each in members if each is not NoneType)


def item_of(kind: type) -> Any:
    """The type of the items of a class whose first field is a tuple."""
    return get_args(fields_of(kind)[0].hint)[0]


def tag_of(kind: type) -> str:
    return _TAGS.get(kind) or re.sub(r"(?<=.)(?=[A-Z])", "_", kind.__name__).lower()


@cache
def objects_for(hint: Any) -> Mapping[str, tuple[type, ...]]:
    """By tag, each class that an object may be in a field of this type, after those that are put round it."""
    found: dict[str, tuple[type, ...]] = {}
    for kind in members_of(hint):
        if isinstance(kind, type) and issubclass(kind, spec.Spec) and kind not in (*SCALARS, *LISTS):
            if kind is not spec.Link:
                found[tag_of(kind)] = (kind,)
            if kind is spec.Link or kind in _WRAPPERS:
                inner = objects_for(fields_of(kind)[0].hint if kind is spec.Link else item_of(kind))
                found = {tag: (kind, *rest) for tag, rest in inner.items()} | found
    return found


def keys_of(kinds: tuple[type, ...]) -> tuple[Field, ...]:
    """The fields that an object has, given one of the values of `objects_for`."""
    return fields_of(kinds[-1]) + (fields_of(spec.Link)[1:] if spec.Link in kinds else ())


def to_json(entries: Iterable[Entry]) -> dict[str, Any]:
    statements = [
        _written(each.statement) | ({"allow": list(each.allowed)} if each.allowed else {}) for each in entries
    ]
    return {"format": FORMAT, "statements": statements}


def _written(value: object) -> Any:
    match value:
        case tuple():
            return list(map(_written, value))
        case date():
            return value.isoformat()
        case spec.Name() | spec.NumberLiteral() | spec.ValueLiteral(kind="word" | "string"):
            return value.text
        case spec.ValueLiteral(kind="number") if re.fullmatch(r"0|-?[1-9][0-9]{0,14}", value.text):
            return int(value.text)
        case spec.Negative(amount=spec.NumberLiteral(text=text)):
            return f"-{text}"
        case spec.Unlimited():
            return "unlimited"
        case spec.Spec():
            return _object(value)
    return value


def _object(piece: spec.Spec) -> Any:
    kind: type = type(piece)
    keys = {}
    for field in fields_of(kind):
        if (value := getattr(piece, field.name)) != field.default:
            keys[field.key] = _written(value)
    if kind is spec.Link:
        return keys.pop("head") | keys
    if len(keys) == 1:
        [only] = keys.values()
        if kind in LISTS:
            return only
        if kind in _WRAPPERS and len(only) == 1:
            return only[0]
    return {"type": tag_of(kind), **keys}
