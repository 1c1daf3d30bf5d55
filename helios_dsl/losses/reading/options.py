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
    trials: int | None = None
    trial_range: TrialRange | None = None
    skip: tuple[Skip, ...] = ()
    # An empty name takes the role away.
    columns: Mapping[str, str] = {}
    select: Mapping[str, tuple[str, ...]] = {}
    sample: str | None = None
    repeats: Repeats | None = None
    rates: Any = None
    decimal: DecimalMark | None = None
    dates: DateOrder | None = None
    sheet: str | None = None


def checked_options(*in_order: Any, **by_name: Any) -> ReadOptions:
    """Takes the fields of `ReadOptions` as the user gave them, with None for any that was left out."""
    given = ReadOptions(*in_order, **by_name)
    skipped = () if given.skip is None else _values(given.skip)
    for name, value, choices in (
        ("sample", given.sample, ("mean", "samples")),
        ("repeats", given.repeats, get_args(Repeats)),
        ("decimal", given.decimal, get_args(DecimalMark)),
        ("dates", given.dates, get_args(DateOrder)),
        *(("skip", kind, get_args(Skip)) for kind in skipped),
    ):
        if value is not None and value not in choices:
            raise error("bad-option", f"{name} is {value!r}", f"give {listed(map(repr, choices), 'or')}")
    for name, example in (("columns", "'loss': 'GrossLoss'"), ("select", "'SummaryId': 1")):
        if not isinstance(mapping := getattr(given, name), Mapping | None):
            raise error("bad-option", f"{name} is {mapping!r}", f"give a dict, such as {{{example}}}")
    roles = {str(role).casefold(): "" if name is None else str(name) for role, name in (given.columns or {}).items()}
    for role in roles:
        if role not in ROLES:
            known = f"the roles are {listed(ROLES)}, and the role comes first: --column loss=GrossLoss"
            raise error("bad-option", f"there is no role named {role}", did_you_mean(role, ROLES, known))
    return given._replace(
        trials=None if given.trials is None else checked_count(given.trials),
        trial_range=None if given.trial_range is None else checked_range(given.trial_range),
        skip=tuple(kind for kind in get_args(Skip) if kind in skipped),
        columns=roles,
        select={str(name): _values(value) for name, value in (given.select or {}).items()},
        sheet=None if given.sheet is None else str(given.sheet),
    )


def _values(given: object) -> tuple[str, ...]:
    return tuple(map(str, given)) if isinstance(given, Iterable) and not isinstance(given, str) else (str(given),)
