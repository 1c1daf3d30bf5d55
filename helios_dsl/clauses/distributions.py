"""One call such as `lognormal(mu = 15.5, sigma = 1.5)`, checked at each of its parameters."""

from collections.abc import Mapping
from fractions import Fraction

from helios_dsl import spec
from helios_dsl.clauses.amounts import Amounts
from helios_dsl.clauses.families import CLAIM, COUNTS, PAIRED, PROBABILITY, SIZES, Form, Parameter
from helios_dsl.diagnostics import did_you_mean, error, listed, nearest
from helios_dsl.terms.models import Distribution
from helios_dsl.text.money import percent_text
from helios_dsl.text.numbers import decimal_text

EVENT_TABLE = "event_table"

# Names from other tools that no likeness of spelling would find.
_FAMILY_ALIASES = {"nb": "negative_binomial", "nbinom": "negative_binomial", "negbin": "negative_binomial"}
_FAMILY_ALIASES |= {"gpd": "generalized_pareto", "exp": "exponential", "elt": EVENT_TABLE, "empirical": "discrete"}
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
    family, known = word.text.lower(), [*COUNTS, *SIZES, *PAIRED, EVENT_TABLE]
    if family not in known:
        otherwise = f"the counts are {listed(COUNTS)}; the claim sizes are {listed([*SIZES, *PAIRED])}"
        hint = otherwise if family == "normal" else did_you_mean(_FAMILY_ALIASES.get(family, family), known, otherwise)
        raise error("unknown-distribution", f"there is no distribution `{word.text}`", hint, word.span)
    return family


def counts_of(call: spec.CallSpec, amounts: Amounts) -> Distribution:
    family = family_of(call)
    if family not in COUNTS:
        hint = f"the number of claims comes first, as in `poisson(10) of {family}(...)`"
        raise error("bad-model", f"`{family}` gives claim sizes, not a number of claims", hint, call.span)
    return _from_parameters(family, COUNTS[family], call, amounts)


def sizes_of(call: spec.CallSpec, amounts: Amounts) -> Distribution:
    family = family_of(call)
    if family in PAIRED:
        return _from_pairs(family, call, amounts)
    if family not in SIZES:
        hint = f"the claim sizes are {listed([*SIZES, *PAIRED])}"
        raise error("bad-model", f"`{family}` does not give claim sizes", hint, call.span)
    return _from_parameters(family, SIZES[family], call, amounts)


def _from_parameters(family: str, forms: tuple[Form, ...], call: spec.CallSpec, amounts: Amounts) -> Distribution:
    ways = "write " + listed((form.spelled(family) for form in forms), "or")
    given = _arguments(family, forms, call, ways)
    form = next((form for form in forms if form.parameters.keys() == given.keys()), None)
    if form is None:
        fuller = [form for form in forms if form.parameters.keys() > given.keys()]
        if not fuller:
            message = f"`{family}` cannot take {listed(f'`{name}`' for name in given)} together"
            raise error("bad-parameter", message, ways, call.span)
        lacking = (listed(f"`{name}`" for name in form.parameters if name not in given) for form in fuller)
        raise error("missing-parameter", f"`{family}` needs {', or '.join(lacking)}", ways, call.span)
    values = {
        name: _checked(given[name], parameter, f"`{name}` of `{family}`", amounts)
        for name, parameter in form.parameters.items()
    }
    if "variance" in values and values["variance"] < values["mean"]:
        message = f"the variance of `{family}` cannot be below its mean, {decimal_text(values['mean'])}"
        raise error("bad-parameter", message, "for steadier counts than that, use `binomial`", given["variance"].span)
    return form.canonical(*values.values())


def _arguments(family: str, forms: tuple[Form, ...], call: spec.CallSpec, ways: str) -> Mapping[str, spec.Amount]:
    if family == "poisson" and len(call.arguments) == 1 and isinstance(mean := call.arguments[0], spec.Amount):
        return {"mean": mean}
    arguments = []
    for item in call.arguments:
        if not isinstance(item, spec.NamedArgument):
            message = f"the parameters of `{family}` must be named, since books disagree on their order"
            raise error("unnamed-parameter", message, ways, item.span)
        arguments.append(item)
    known = {name for form in forms for name in form.parameters}
    given: dict[str, spec.Amount] = {}
    for argument in arguments:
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


def _checked(amount: spec.Amount, parameter: Parameter, what: str, amounts: Amounts) -> Fraction:
    kind, value = amounts.evaluate(amount)
    if kind in ("money", "ratio") and kind != parameter.unit:
        noun = "money" if kind == "money" else "a percentage"
        raise error("wrong-unit", f"{what} cannot be {noun}", parameter.hint, amount.span)
    if value is None or not parameter.allows(value):
        shown = "unlimited" if value is None else percent_text(value) if kind == "ratio" else decimal_text(value)
        raise error("bad-parameter", f"{what} cannot be {shown}", parameter.hint, amount.span)
    return value


def _from_pairs(family: str, call: spec.CallSpec, amounts: Amounts) -> Distribution:
    example = _PAIR_EXAMPLES[family]
    pairs = [item for item in call.arguments if isinstance(item, spec.PairArgument)]
    strays = [item for item in call.arguments if not isinstance(item, spec.PairArgument)]
    if strays or not pairs:
        raise error("bad-parameter", f"`{family}` takes pairs", example, strays[0].span if strays else call.span)
    parts = []
    for pair in pairs:
        chance, claim = (pair.key, pair.value) if family == "mixture" else (pair.value, pair.key)
        if isinstance(chance, spec.CallSpec):
            raise error("bad-parameter", "`discrete` takes only amounts", _PAIR_EXAMPLES["mixture"], chance.span)
        if isinstance(claim, spec.CallSpec):
            law = sizes_of(claim, amounts)
        else:
            size = _checked(claim, CLAIM._replace(hint=example), "a claim's size", amounts)
            law = Distribution("point", {"value": float(size)})
        parts.append((_checked(chance, PROBABILITY._replace(hint=example), "a probability", amounts), law))
    whole = sum((chance for chance, _ in parts), Fraction(0))
    if abs(whole - 1) > _PROBABILITY_SLACK:
        message = f"the probabilities of `{family}` add up to {percent_text(whole)}"
        raise error("bad-parameter", message, "make them add up to 100%; a third can be written `1 / 3`", call.span)
    return Distribution("mixture", {}, tuple((float(chance / whole), law) for chance, law in parts if chance))
