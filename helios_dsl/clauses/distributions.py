"""One call such as `lognormal(mu = 15.5, sigma = 1.5)`, checked at each of its parameters."""

import math
import os
from collections.abc import Collection, Iterable, Sequence
from fractions import Fraction

from helios_dsl import spec
from helios_dsl.clauses.amounts import Amounts
from helios_dsl.clauses.families import (
    ALL_SIZES,
    AMOUNT,
    CLAIM,
    COUNTS,
    EMPIRICAL,
    EVENT_TABLE,
    FAMILIES,
    PAIRED,
    POSITIVE,
    PROBABILITY,
    SIZES,
    WHOLE,
    WRAPPERS,
    Domain,
    Form,
)
from helios_dsl.clauses.includes import beside
from helios_dsl.diagnostics import Span, did_you_mean, error, listed, nearest
from helios_dsl.terms.models import DataFile, Distribution
from helios_dsl.text.money import percent_text
from helios_dsl.text.numbers import decimal_text

_SIZE_NAMES = listed(ALL_SIZES, most=len(ALL_SIZES))

# Names from other tools that no likeness of spelling would find.
_FAMILY_ALIASES = {"nb": "negative_binomial", "nbinom": "negative_binomial", "negbin": "negative_binomial"}
_FAMILY_ALIASES |= {"gpd": "generalized_pareto", "exp": "exponential", "elt": EVENT_TABLE, "fisk": "loglogistic"}
_PARAMETER_ALIASES = {"lambda": "mean", "std": "sd", "stdev": "sd", "meanlog": "mu", "sdlog": "sigma", "xi": "shape"}
_PARAMETER_ALIASES |= {"alpha": "shape", "theta": "scale", "min": "minimum", "xm": "minimum", "var": "variance"}
_PAIR_EXAMPLES = {
    "discrete": "write each amount and its probability, as in `discrete(1M: 70%, 10M: 30%)`",
    "mixture": "write each probability and its claim size, as in `mixture(90%: gamma(...), 10%: pareto(...))`",
}
# Enough for thirds written to ten places, and no price can feel it.
_PROBABILITY_SLACK = Fraction(1, 10**9)


def family_of(call: spec.CallSpec) -> str:
    """The family's name, which must be a known one."""
    word = call.name
    family = word.text.lower()
    if family not in FAMILIES:
        otherwise = f"the counts are {listed([*COUNTS, 'discrete'])}; the claim sizes are {_SIZE_NAMES}"
        meant = _FAMILY_ALIASES.get(family, family)
        hint = otherwise if family == "normal" else did_you_mean(meant, FAMILIES, otherwise)
        raise error("unknown-distribution", f"there is no distribution `{word.text}`", hint, word.span)
    return family


def counts_of(call: spec.CallSpec, amounts: Amounts) -> Distribution:
    family = family_of(call)
    if family == "discrete":
        return _count_table(call, amounts)
    if family not in COUNTS:
        gives = "claim sizes" if family in ALL_SIZES else "a whole source"
        hint = f"the number of claims comes first, as in `poisson(10) of {family}(...)`"
        hint = hint if family in ALL_SIZES else f"the counts are {listed([*COUNTS, 'discrete'])}"
        raise error("bad-model", f"`{family}` gives {gives}, not a number of claims", hint, call.span)
    law = _from_parameters(family, COUNTS[family], call, amounts, in_profile=False)
    if family in WRAPPERS:
        inner = counts_of(_wrapped(family, COUNTS[family], call), amounts)
        if law.parameters["p0"] < 1 and _is_always_none(inner):
            message = "these counts are always 0, so there are no others to keep in proportion"
            raise error("bad-parameter", message, "give counts that can be above 0", call.span)
        return law._replace(parts=((1.0, inner),))
    return law


def sizes_of(call: spec.CallSpec, amounts: Amounts, *, in_profile: bool = False) -> Distribution:
    family = family_of(call)
    if family == "piecewise_pareto":
        return _piecewise_pareto(call, amounts)
    if family in PAIRED:
        return _mixture(family, call, amounts, in_profile)
    if family == EMPIRICAL:
        return Distribution(EMPIRICAL, {}, file=file_of(call, "claims.csv", alone=True))
    if family not in SIZES:
        raise error(
            "bad-model", f"`{family}` does not give claim sizes", f"the claim sizes are {_SIZE_NAMES}", call.span
        )
    if family in WRAPPERS:
        inner = sizes_of(_wrapped(family, SIZES[family], call), amounts, in_profile=in_profile)
        return _from_parameters(family, SIZES[family], call, amounts, in_profile)._replace(parts=((1.0, inner),))
    return _from_parameters(family, SIZES[family], call, amounts, in_profile)


def file_of(call: spec.CallSpec, example: str, *, alone: bool = False) -> DataFile:
    """The file that a call names first. Unless it is `alone`, named arguments may follow."""
    match call.arguments:
        case (spec.QuotedText(text=path), *rest) if path.strip() and not (rest and (alone or not _are_named(rest))):
            return DataFile(os.path.normpath(path.replace("\\", "/")), beside(call.span.source, path), call.span)
    family = call.name.text.lower()
    hint = f'put the file\'s path in quotes, as in `{family}("{example}")`'
    raise error("bad-parameter", f"`{family}` takes one path", hint, call.span)


def _are_named(arguments: Iterable[spec.Argument]) -> bool:
    return all(isinstance(each, spec.NamedArgument) for each in arguments)


def _ways(family: str, forms: tuple[Form, ...]) -> str:
    return "write " + listed((form.spelled(family) for form in forms), "or")


def _wrapped(family: str, forms: tuple[Form, ...], call: spec.CallSpec) -> spec.CallSpec:
    if call.arguments and isinstance(inner := call.arguments[0], spec.CallSpec):
        return inner
    raise error("missing-parameter", f"`{family}` needs a distribution first", _ways(family, forms), call.span)


def _is_always_none(counts: Distribution) -> bool:
    if counts.family == "discrete":
        return all(_is_always_none(part) for _, part in counts.parts)
    return counts.parameters.get("p0") == 1 or any(counts.parameters.get(name) == 0 for name in ("mean", "n", "p"))


def _from_parameters(
    family: str, forms: tuple[Form, ...], call: spec.CallSpec, amounts: Amounts, in_profile: bool
) -> Distribution:
    ways, arguments = _ways(family, forms), call.arguments
    if family == "poisson" and len(arguments) == 1 and isinstance(mean := arguments[0], spec.Amount):
        arguments = (spec.NamedArgument(spec.Name("mean"), mean),)
    if family in WRAPPERS:
        _wrapped(family, forms, call)
        arguments = arguments[1:]
    given = named_arguments(family, arguments, {name for form in forms for name in form.parameters}, ways)
    if family == "mbbefd" and in_profile:
        given.setdefault("maximum", spec.ColumnFigure("sum_insured"))
    form = next((form for form in forms if form.parameters.keys() == given.keys()), None)
    if form is None:
        fuller = [form for form in forms if form.parameters.keys() > given.keys()]
        if not fuller:
            message = f"`{family}` cannot take {listed(f'`{name}`' for name in given)} together"
            raise error("bad-parameter", message, ways, call.span)
        lacking = (listed(f"`{name}`" for name in form.parameters if name not in given) for form in fuller)
        raise error("missing-parameter", f"`{family}` needs {', or '.join(lacking)}", ways, call.span)
    columns = {name: each.column for name, each in given.items() if in_profile and isinstance(each, spec.ColumnFigure)}
    values = {
        name: _figure(given[name], parameter, f"`{name}` of `{family}`", amounts)
        for name, parameter in form.parameters.items()
        if name not in columns
    }
    if columns:
        return Distribution(family, {name: float(value) for name, value in values.items()}, columns=columns)
    if (order := form.order) and not order.holds(values):
        bound = decimal_text(Fraction(values[order.lower]))
        must = "must be above" if order.strict else "cannot be below"
        message = f"the {order.upper} of `{family}` {must} its {order.lower}, {bound}"
        raise error("bad-parameter", message, order.hint, given[order.upper].span)
    return form.canonical(*values.values())


def named_arguments(
    family: str, items: Sequence[spec.Argument], known: Collection[str], ways: str
) -> dict[str, spec.ArgumentValue]:
    if unnamed := next((item for item in items if not isinstance(item, spec.NamedArgument)), None):
        message = f"the parameters of `{family}` must be named, since books disagree on their order"
        raise error("unnamed-parameter", message, ways, unnamed.span)
    given: dict[str, spec.ArgumentValue] = {}
    for argument in (item for item in items if isinstance(item, spec.NamedArgument)):
        word = argument.name
        name = word.text.lower()
        if (family, name) == ("pareto", "scale"):
            raise error(
                "ambiguous-pareto",
                "`pareto` with a `scale` is two different laws in different books",
                "write `pareto(shape = ..., minimum = ...)` for claims that start at a minimum, "
                "or `lomax(shape = ..., scale = ...)` for claims that start at 0",
                word.span,
            )
        if name not in known:
            match = nearest(_PARAMETER_ALIASES.get(name, name), sorted(known), most=1, cutoff=0.7)
            hint = f"did you mean `{match[0]}`? {ways}" if match else ways
            raise error("unknown-parameter", f"`{family}` has no parameter `{word.text}`", hint, word.span)
        if name in given:
            raise error("repeated-clause", f"`{name}` is given twice", "keep one", argument.span)
        given[name] = argument.value
    return given


def _figure(amount: spec.ArgumentValue, parameter: Domain, what: str, amounts: Amounts) -> Fraction | float:
    if parameter.may_be_unlimited and isinstance(amount, spec.Amount) and amounts.evaluate(amount).value is None:
        return math.inf
    return checked(amount, parameter, what, amounts)


def checked(amount: spec.ArgumentValue | spec.CallSpec, parameter: Domain, what: str, amounts: Amounts) -> Fraction:
    if isinstance(amount, spec.ColumnFigure):
        hint = "give a number; only the claim sizes of a `profile` can read its columns"
        raise error("bad-parameter", f"{what} cannot be a column here", hint, amount.span)
    if isinstance(amount, spec.QuotedText | spec.CallSpec):
        raise error("bad-parameter", f"{what} must be a number", parameter.hint, amount.span)
    kind, value = amounts.evaluate(amount)
    if kind in ("money", "ratio") and kind != parameter.unit:
        noun = "money" if kind == "money" else "a percentage"
        raise error("wrong-unit", f"{what} cannot be {noun}", parameter.hint, amount.span)
    if value is None or not parameter.allows(value):
        shown = "unlimited" if value is None else percent_text(value) if kind == "ratio" else decimal_text(value)
        raise error("bad-parameter", f"{what} cannot be {shown}", parameter.hint, amount.span)
    return value


def shares_of_one(chances: Sequence[Fraction], what: str, span: Span) -> list[float]:
    whole = sum(chances, Fraction(0))
    if abs(whole - 1) > _PROBABILITY_SLACK:
        hint = "make them add up to 100%; a third can be written `1 / 3`"
        raise error("bad-parameter", f"{what} add up to {percent_text(whole)}", hint, span)
    return [float(chance / whole) for chance in chances]


def _pairs(family: str, call: spec.CallSpec, example: str) -> list[spec.PairArgument]:
    pairs = [item for item in call.arguments if isinstance(item, spec.PairArgument)]
    strays = [item for item in call.arguments if not isinstance(item, spec.PairArgument)]
    if strays or not pairs:
        raise error("bad-parameter", f"`{family}` takes pairs", example, strays[0].span if strays else call.span)
    return pairs


def _weighted(
    family: str, parts: Sequence[tuple[Fraction, Distribution]], call: spec.CallSpec
) -> tuple[tuple[float, Distribution], ...]:
    shares = shares_of_one([chance for chance, _ in parts], f"the probabilities of `{family}`", call.span)
    return tuple((share, law) for share, (_, law) in zip(shares, parts, strict=True) if share)


def _mixture(family: str, call: spec.CallSpec, amounts: Amounts, in_profile: bool) -> Distribution:
    example, parts = _PAIR_EXAMPLES[family], []
    for pair in _pairs(family, call, example):
        chance, claim = (pair.key, pair.value) if family == "mixture" else (pair.value, pair.key)
        if isinstance(chance, spec.CallSpec):
            raise error("bad-parameter", "`discrete` takes only amounts", _PAIR_EXAMPLES["mixture"], chance.span)
        if isinstance(claim, spec.CallSpec):
            law = sizes_of(claim, amounts, in_profile=in_profile)
        else:
            size = checked(claim, CLAIM._replace(hint=example), "a claim's size", amounts)
            law = Distribution("point", {"value": float(size)})
        parts.append((checked(chance, PROBABILITY._replace(hint=example), "a probability", amounts), law))
    return Distribution("mixture", {}, _weighted(family, parts, call))


def _count_table(call: spec.CallSpec, amounts: Amounts) -> Distribution:
    example = "write each whole number of claims and its probability, as in `discrete(0: 60%, 1: 30%, 2: 10%)`"
    parts = []
    for pair in _pairs("discrete", call, example):
        count = checked(pair.key, WHOLE._replace(hint=example), "a number of claims", amounts)
        chance = checked(pair.value, PROBABILITY._replace(hint=example), "a probability", amounts)
        parts.append((chance, Distribution("fixed", {"n": float(count)})))
    return Distribution("discrete", {}, _weighted("discrete", parts, call))


def _piecewise_pareto(call: spec.CallSpec, amounts: Amounts) -> Distribution:
    """A splice of Paretos, each of which takes the claims that pass the one before."""
    example = "write each amount, in rising order, and the shape from there up: `piecewise_pareto(1M: 1, 2M: 1.5)`"
    pairs = _pairs("piecewise_pareto", call, example)
    starts = [checked(pair.key, AMOUNT._replace(hint=example), "an amount", amounts) for pair in pairs]
    parts, left = [], 1.0
    for pair, start, end in zip(pairs, starts, [*starts[1:], None], strict=True):
        shape = float(checked(pair.value, POSITIVE._replace(hint=example), "a shape", amounts))
        law = Distribution("pareto", {"shape": shape, "minimum": float(start)})
        if end is None:
            parts.append((left, law))
            continue
        if end <= start:
            raise error("bad-parameter", "the amounts of `piecewise_pareto` must rise", example, pair.span)
        hazard = shape * math.log(end / start)
        parts.append((-left * math.expm1(-hazard), Distribution("truncated", {"high": float(end)}, ((1.0, law),))))
        left *= math.exp(-hazard)
    return Distribution("mixture", {}, tuple((share, law) for share, law in parts if share))
