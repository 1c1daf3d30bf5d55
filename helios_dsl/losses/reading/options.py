"""What the user said about a table."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple, get_args

from helios_dsl.diagnostics import did_you_mean, error, listed
from helios_dsl.losses.table import Repeats
from helios_dsl.losses.trial_range import TrialRange, checked_range
from helios_dsl.losses.trials import checked_count

DecimalMark = Literal["point", "comma"]
DateOrder = Literal["dmy", "mdy", "ymd", "excel"]
Skip = Literal["blank", "negative"]

TRIAL_ROLES = ("trial", "date", "sequence", "weight")
EVENT_ROLES = ("rate", "sd", "sd_independent", "sd_correlated", "exposure")
ROLES = ("loss", "event", "currency", *TRIAL_ROLES, *EVENT_ROLES)


class ReadOptions(NamedTuple):
    trials: int | None
    # An empty name takes the role away.
    columns: Mapping[str, str]
    select: Mapping[str, tuple[str, ...]]
    sample: str | None
    repeats: Repeats | None
    rates: Any
    decimal: DecimalMark | None
    dates: DateOrder | None
    sheet: str | None
    trial_range: TrialRange | None
    skip: tuple[Skip, ...]


def checked_options(
    trials: int | None = None,
    columns: Mapping[str, str | None] | None = None,
    select: Mapping[str, object] | None = None,
    sample: str | None = None,
    repeats: Repeats | None = None,
    rates: Any = None,
    decimal: DecimalMark | None = None,
    dates: DateOrder | None = None,
    sheet: str | None = None,
    trial_range: Any = None,
    skip: Any = None,
) -> ReadOptions:
    skipped = () if skip is None else _values(skip)
    for name, value, choices in (
        ("sample", sample, ("mean", "samples")),
        ("repeats", repeats, get_args(Repeats)),
        ("decimal", decimal, get_args(DecimalMark)),
        ("dates", dates, get_args(DateOrder)),
        *(("skip", kind, get_args(Skip)) for kind in skipped),
    ):
        if value is not None and value not in choices:
            raise error("bad-option", f"{name} is {value!r}", f"give {listed(map(repr, choices), 'or')}")
    for name, mapping, example in (("columns", columns, "'loss': 'GrossLoss'"), ("select", select, "'SummaryId': 1")):
        if mapping is not None and not isinstance(mapping, Mapping):
            raise error("bad-option", f"{name} is {mapping!r}", f"give a dict, such as {{{example}}}")
    roles = {str(role).casefold(): "" if name is None else str(name) for role, name in (columns or {}).items()}
    for role in roles:
        if role not in ROLES:
            known = f"the roles are {listed(ROLES)}, and the role comes first: --column loss=GrossLoss"
            raise error("bad-option", f"there is no role named {role}", did_you_mean(role, ROLES, known))
    return ReadOptions(
        None if trials is None else checked_count(trials),
        roles,
        {str(name): _values(value) for name, value in (select or {}).items()},
        sample,
        repeats,
        rates,
        decimal,
        dates,
        None if sheet is None else str(sheet),
        None if trial_range is None else checked_range(trial_range),
        tuple(kind for kind in get_args(Skip) if kind in skipped),
    )


def _values(given: object) -> tuple[str, ...]:
    return tuple(map(str, given)) if isinstance(given, Iterable) and not isinstance(given, str) else (str(given),)
