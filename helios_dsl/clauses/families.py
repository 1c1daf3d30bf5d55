"""The families of counts and claim sizes: the ways to write each, and its one canonical form."""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from helios_dsl.terms.models import Distribution

# Past these a third moment no longer fits in a float.
LARGEST_SIGMA = 10
LEAST_WEIBULL_SHAPE = 0.05


class Domain(NamedTuple):
    """The values that a parameter may take. `money` may carry a currency, `ratio` a `%`, and `number` neither."""

    unit: Literal["money", "ratio", "number"]
    allows: Callable[[Fraction], bool]
    hint: str
    may_be_unlimited: bool = False


class Order(NamedTuple):
    """One parameter must lie above another, or where it is not `strict` at least not below."""

    lower: str
    upper: str
    hint: str
    strict: bool = True

    def holds(self, values: Mapping[str, Any]) -> Any:
        low, high = values[self.lower], values[self.upper]
        return low < high if self.strict else low <= high


class Form(NamedTuple):
    """`canonical` takes the parameters' values in order."""

    parameters: Mapping[str, Domain]
    canonical: Callable[..., Distribution]
    order: Order | None = None

    def spelled(self, family: str) -> str:
        inner = f"{WRAPPERS[family]}, " if family in WRAPPERS else ""
        return f"`{family}({inner}{', '.join(f'{name} = ...' for name in self.parameters)})`"


AMOUNT = Domain("money", lambda value: value > 0, "give an amount above 0")
_SD = AMOUNT._replace(hint="give an amount above 0; for claims of one size, write `discrete(1M: 100%)`")
_THRESHOLD = Domain("money", lambda value: value >= 0, "give an amount of 0 or more")
POSITIVE = Domain("number", lambda value: value > 0, "give a number above 0")
_CLAIMS = Domain("number", lambda value: value >= 0, "give the claims in a year, 0 or more")
WHOLE = Domain("number", lambda value: value >= 0 and value.denominator == 1, "give a whole number, 0 or more")
PROBABILITY = Domain("ratio", lambda value: 0 <= value <= 1, "give a probability from 0 to 1, or from 0% to 100%")
CLAIM = PREMIUM = _THRESHOLD
_CEILING = AMOUNT._replace(may_be_unlimited=True)
LOSS_RATIO = Domain("ratio", lambda value: 0 <= value <= 10, "give it with its sign, as in 60%, and at most 1,000%")
SHOCK_VARIANCE = Domain("ratio", lambda value: 0 <= value <= 100, "give the factor's variance, from 0 to 100")
_CURVE = Domain("number", lambda value: 0 <= value <= 10, "give Swiss Re's c, from 0 to 10")
_B = Domain("number", lambda value: 1e-8 <= value <= 1e8, "give a number from 1e-8 to 1e8")
_G = Domain("number", lambda value: 1 <= value <= 1e12, "g is 1 over the chance of a total loss, from 1 to 1e12")
_RANGE = Order("low", "high", "give the lesser amount as `low`")
_SUCCESS = Domain("ratio", lambda value: 0 < value <= 1, "give a probability above 0 and at most 1")
_CV = Domain("ratio", lambda value: value > 0, "give the SD over the mean, above 0")
_OVERDISPERSION = Domain(
    "ratio", lambda value: value >= 1, "it is the variance over the mean, so 1 or more; for less, use `binomial`"
)
_MU = Domain(
    "number",
    lambda value: -200 <= value <= 55,
    "mu is the mean of the logarithm, from -200 to 55; for amounts, write `lognormal(mean = ..., sd = ...)`",
)
_SIGMA = Domain(
    "ratio",
    lambda value: 0 < value <= LARGEST_SIGMA,
    f"sigma is the SD of the logarithm, above 0 and at most {LARGEST_SIGMA}",
)
_WEIBULL_SHAPE = Domain(
    "number", lambda value: float(value) >= LEAST_WEIBULL_SHAPE, f"give a number of {LEAST_WEIBULL_SHAPE} or more"
)
_TAIL_SHAPE = Domain("number", lambda value: abs(value) <= 100, "give a number from -100 to 100")


def _plain(family: str, **parameters: Domain) -> Form:
    return Form(parameters, lambda *values: _law(family, **dict(zip(parameters, values, strict=True))))


def _law(family: str, **parameters: Fraction | float) -> Distribution:
    return Distribution(family, {name: float(value) for name, value in parameters.items()})


def _negative_binomial(mean: Fraction, overdispersion: Fraction) -> Distribution:
    return _law("negative_binomial", mean=mean, overdispersion=overdispersion)


def _lognormal(mean: Fraction, cv: Fraction) -> Distribution:
    variance = math.log1p(cv**2)
    return _law("lognormal", mu=math.log(mean) - variance / 2, sigma=math.sqrt(variance))


def _swiss_re(c: Fraction, maximum: Fraction) -> Distribution:
    return _law("mbbefd", b=math.exp(3.1 - 0.15 * c * (1 + c)), g=math.exp(c * (0.78 + 0.12 * c)), maximum=maximum)


def _uniform(low: Fraction, high: Fraction) -> Distribution:
    return _law("generalized_pareto", shape=-1, scale=high - low, threshold=low)


COUNTS: Mapping[str, tuple[Form, ...]] = {
    "poisson": (_plain("poisson", mean=_CLAIMS),),
    "negative_binomial": (
        Form({"mean": _CLAIMS, "overdispersion": _OVERDISPERSION}, _negative_binomial),
        Form(
            {"mean": POSITIVE, "variance": POSITIVE},
            lambda mean, variance: _negative_binomial(mean, variance / mean),
            Order("mean", "variance", "for steadier counts than that, use `binomial`", strict=False),
        ),
        Form({"r": POSITIVE, "p": _SUCCESS}, lambda r, p: _negative_binomial(r * (1 - p) / p, 1 / p)),
    ),
    "binomial": (_plain("binomial", n=WHOLE, p=PROBABILITY),),
    "fixed": (_plain("fixed", n=WHOLE),),
    "zero_modified": (_plain("zero_modified", p0=PROBABILITY),),
}

SIZES: Mapping[str, tuple[Form, ...]] = {
    "lognormal": (
        _plain("lognormal", mu=_MU, sigma=_SIGMA),
        Form({"mean": AMOUNT, "sd": _SD}, lambda mean, sd: _lognormal(mean, sd / mean)),
        Form({"mean": AMOUNT, "cv": _CV}, _lognormal),
    ),
    "gamma": (
        _plain("gamma", shape=POSITIVE, scale=AMOUNT),
        Form({"mean": AMOUNT, "sd": _SD}, lambda mean, sd: _law("gamma", shape=(mean / sd) ** 2, scale=sd**2 / mean)),
    ),
    "exponential": (Form({"mean": AMOUNT}, lambda mean: _law("gamma", shape=1, scale=mean)),),
    "weibull": (_plain("weibull", shape=_WEIBULL_SHAPE, scale=AMOUNT),),
    "pareto": (_plain("pareto", shape=POSITIVE, minimum=AMOUNT),),
    "lomax": (_plain("lomax", shape=POSITIVE, scale=AMOUNT),),
    "generalized_pareto": (_plain("generalized_pareto", shape=_TAIL_SHAPE, scale=AMOUNT, threshold=_THRESHOLD),),
    "burr": (_plain("burr", shape=POSITIVE, power=POSITIVE, scale=AMOUNT),),
    "loglogistic": (
        Form(
            {"shape": POSITIVE, "scale": AMOUNT}, lambda shape, scale: _law("burr", shape=1, power=shape, scale=scale)
        ),
    ),
    "uniform": (Form({"low": _THRESHOLD, "high": AMOUNT}, _uniform, _RANGE),),
    "beta": (_plain("beta", a=POSITIVE, b=POSITIVE, maximum=AMOUNT),),
    "mbbefd": (Form({"c": _CURVE, "maximum": AMOUNT}, _swiss_re), _plain("mbbefd", b=_B, g=_G, maximum=AMOUNT)),
    "truncated": (
        _plain("truncated", low=_THRESHOLD, high=_CEILING)._replace(order=_RANGE),
        _plain("truncated", low=_THRESHOLD),
        _plain("truncated", high=_CEILING),
    ),
    "limited": (
        _plain("limited", limit=_CEILING, deductible=_THRESHOLD),
        _plain("limited", limit=_CEILING),
        _plain("limited", deductible=_THRESHOLD),
    ),
}

# The families whose first argument is another law, and what that is called.
WRAPPERS = {"zero_modified": "COUNTS", "truncated": "SIZES", "limited": "SIZES"}
# Claim sizes that are written as pairs, not as named parameters. `discrete` gives counts too.
PAIRED = ("discrete", "mixture", "piecewise_pareto")
EMPIRICAL, EVENT_TABLE, PROFILE, COMMON_SHOCK = "empirical", "event_table", "profile", "common_shock"
ALL_SIZES = (*SIZES, *PAIRED, EMPIRICAL)
FAMILIES = (*COUNTS, EVENT_TABLE, PROFILE, COMMON_SHOCK, *ALL_SIZES)
