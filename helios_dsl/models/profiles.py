"""Exposure rating: each band of a risk profile as a Poisson source with the expected loss of its premium."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, NoReturn

import attrs
import numpy as np

from helios_dsl import limits
from helios_dsl.arrays import Flags, Floats
from helios_dsl.clauses.families import LOSS_RATIO, PREMIUM, SIZES, Domain, Form
from helios_dsl.diagnostics import Diagnostic, error, listed, warning
from helios_dsl.losses.columns import Column
from helios_dsl.losses.origin import Origin
from helios_dsl.models.band_sizes import BandSizes
from helios_dsl.models.files import ModelFiles
from helios_dsl.models.size_laws import PerBand, Sizes
from helios_dsl.models.sizes import SizeBuilder
from helios_dsl.terms.models import Distribution, ProfileFile
from helios_dsl.terms.predicates import column_key
from helios_dsl.text.numbers import number_text

if TYPE_CHECKING:
    from helios_dsl.losses.reading import Table

_POLICY_TERMS = SIZES["limited"][0].parameters
# Headings that a user may have meant for one of the policy's terms.
_LIKE = {"limit": r"(?<![a-z])limit", "deductible": r"deduct|attachment|(?<![a-z])(?:excess|sir)(?![a-z])"}


@attrs.frozen(eq=False)
class Profile:
    """A risk profile. Each array and column has one entry for each band."""

    # The claims in a year.
    rate: Floats
    sizes: BandSizes
    columns: Mapping[str, Column]
    origin: Origin

    def __len__(self) -> int:
        return len(self.rate)

    def pooled(self, bands: Flags | None = None) -> Sizes:
        """One claim of these bands, or of all."""
        return self.sizes.times(self.rate if bands is None else self.rate * bands).pooled()


def read_profile(source: ProfileFile, files: ModelFiles) -> Profile:
    named = [(law, name, column) for law in source.sizes.descendants() for name, column in law.columns.items()]
    money = [column for law, name, column in named if _form(law).parameters[name].unit == "money"]
    ratio = source.loss_ratio if isinstance(source.loss_ratio, str) else "loss_ratio"
    table = files.table(source.file, ["premium", *money, *_POLICY_TERMS], [*(each for _, _, each in named), ratio])
    if not len(table):
        raise error("no-losses", f"{table.origin.name} has no bands", "add a row for each band")
    if len(table) > limits.BANDS:
        message = f"{table.origin.name} has {len(table):,} bands, more than the limit of {limits.BANDS:,}"
        raise error("limit-exceeded", message, "group risks of like size into bands")
    bands = _Bands(table, files)
    expected = bands.column("premium", PREMIUM) * _loss_ratios(source.loss_ratio, bands)
    sizes = bands.sizes(source.sizes)
    if terms := {name: bands.column(name, rule) for name, rule in _POLICY_TERMS.items() if bands.heading(name)}:
        sizes = sizes.limited(terms.get("limit", math.inf), terms.get("deductible", 0.0))
    files.notes += _unread_terms(table, {*terms, *(column_key(column) for _, _, column in named)})
    mean = sizes.moments(1)
    if (unbounded := (expected > 0) & np.isinf(mean)).any():
        hint = "give the bands a column `limit`, or the claims a lighter tail"
        bands.refuse(unbounded, "the mean claim is infinite, so no number of claims has that expected loss", hint)
    if (unpaid := (expected > 0) & ~(mean * limits.LARGEST_AMOUNT > expected)).any():
        hint = "check its deductible, and the parameters of its claim sizes"
        bands.refuse(unpaid, "there is an expected loss, but no claim pays anything", hint)
    rate = np.divide(expected, mean, out=np.zeros(len(table)), where=expected > 0)
    return Profile(rate, sizes, table.columns, table.origin)


def _loss_ratios(given: float | str | None, bands: "_Bands") -> PerBand:
    name = bands.table.origin.name
    if isinstance(given, float):
        if bands.heading("loss_ratio"):
            message = f"the loss ratio is given twice: here, and as a column of {name}"
            raise error("repeated-clause", message, "leave `loss_ratio` out here, or rename the column")
        return given
    if given is None and not bands.heading("loss_ratio"):
        hint = f'add one, or write `profile("{name}", loss_ratio = 60%)`'
        raise error("missing-column", f"{name} has no column named loss_ratio", hint)
    return bands.column(given or "loss_ratio", LOSS_RATIO)


def _form(law: Distribution) -> Form:
    return next(form for form in SIZES[law.family] if form.parameters.keys() == {*law.parameters, *law.columns})


def _unread_terms(table: "Table", read: set[str]) -> Iterator[Diagnostic]:
    for term, pattern in _LIKE.items():
        like = [name for name in table.names if re.search(pattern, name.casefold()) and column_key(name) not in read]
        if like and term not in read:
            message = f"in {table.origin.name}, {listed(like)} is only an attribute: the claims have no {term}"
            yield warning("unused-column", message, f"if it is the policy's {term}, name the column `{term}`")


class _Bands(SizeBuilder):
    """Builds claim sizes whose parameters may be columns, and names the row of any fault."""

    def __init__(self, table: "Table", files: ModelFiles) -> None:
        super().__init__(files, len(table))
        self.table = table

    def refuse(self, bands: Flags, fault: str, hint: str) -> NoReturn:
        others = f"; {int(bands.sum()):,} bands in all have such a fault" if bands.sum() > 1 else ""
        raise error("bad-band", f"at {self.table.origin.place(int(bands.argmax()))}, {fault}{others}", hint)

    def heading(self, name: str) -> str | None:
        """The column that has this name, with or without a unit after it."""
        from helios_dsl.losses.reading import names

        found = names.matching(self.table.names, [names.squash(name)])
        found = [each for each in found if column_key(each) == column_key(name)] or found
        if len(found) > 1:
            message = f"{listed(found, 'or')} could be the column {name} of {self.table.origin.name}"
            raise error("bad-band", message, f"name just one of them {name}")
        return next(iter(found), None)

    def column(self, name: str, parameter: Domain) -> Floats:
        from helios_dsl.losses.reading.units import says_percent

        heading, is_money = self.heading(name) or name, parameter.unit == "money"
        values = self.table.amounts(heading, "band" if is_money else "rate", f"column {heading}")
        if is_money and says_percent(heading):
            message = f"column {heading} of {self.table.origin.name} says percent, but it must be an amount"
            raise error("bad-band", message, "give each band's amount, and take the percent out of the heading")
        if (blank := np.isnan(values)).any():
            self.refuse(blank, f"column {name} is blank", parameter.hint)
        allowed = np.fromiter(map(parameter.allows, values.tolist()), np.bool_, len(values))
        if (faulty := ~allowed | (np.abs(values) > float(limits.LARGEST_AMOUNT))).any():
            self.refuse(faulty, f"{name} cannot be {number_text(float(values[faulty.argmax()]))}", parameter.hint)
        return values

    def canonical(self, law: Distribution) -> tuple[str, Mapping[str, PerBand]]:
        if not law.columns:
            return super().canonical(law)
        form = _form(law)
        given = {name: np.full(self.count, value) for name, value in law.parameters.items()}
        given |= {name: self.column(law.columns[name], x) for name, x in form.parameters.items() if name in law.columns}
        if (order := form.order) and (faulty := ~np.asarray(order.holds(given))).any():
            self.refuse(faulty, f"the {order.upper} of `{law.family}` is not above its {order.lower}", order.hint)
        laws = list(map(form.canonical, *(given[name].tolist() for name in form.parameters)))
        return laws[0].family, {name: np.array([x.parameters[name] for x in laws]) for name in laws[0].parameters}
