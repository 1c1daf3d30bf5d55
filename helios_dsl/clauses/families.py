"""The families of counts and claim sizes: the ways to write each, and its one canonical form."""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Literal, NamedTuple

from helios_dsl.terms.models import Distribution

# Past these a third moment no longer fits in a float.
LARGEST_SIGMA = 10
LEAST_WEIBULL_SHAPE = 0.05


class Parameter(NamedTuple):
    """`money` may carry a currency, `ratio` a percent sign, and `number` neither."""

    unit: Literal["money", "ratio", "number"]
    allows: Callable[[Fraction], bool]
    hint: str


class Form(NamedTuple):
    """`canonical` takes the parameters' values in order."""

    parameters: Mapping[str, Parameter]
    canonical: Callable[..., Distribution]

    def spelled(self, family: str) -> str:
        return f"`{family}({', '.join(f'{name} = ...' for name in self.parameters)})`"


_AMOUNT = Parameter("money", lambda value: value > 0, "give an amount above 0")
_SD = _AMOUNT._replace(hint="give an amount above 0; for claims of one size, write `discrete(1M: 100%)`")
_THRESHOLD = Parameter("money", lambda value: value >= 0, "give an amount of 0 or more")
_POSITIVE = Parameter("number", lambda value: value > 0, "give a number above 0")
_CLAIMS = Parameter("number", lambda value: value >= 0, "give the claims in a year, 0 or more")
_WHOLE = Parameter("number", lambda value: value >= 0 and value.denominator == 1, "give a whole number, 0 or more")
PROBABILITY = Parameter("ratio", lambda value: 0 <= value <= 1, "give a probability from 0 to 1, or from 0% to 100%")
CLAIM = _THRESHOLD
_SUCCESS = Parameter("ratio", lambda value: 0 < value <= 1, "give a probability above 0 and at most 1")
_CV = Parameter("ratio", lambda value: value > 0, "give the SD over the mean, above 0")
_OVERDISPERSION = Parameter(
    "ratio", lambda value: value >= 1, "it is the variance over the mean, so 1 or more; for less, use `binomial`"
)
_MU = Parameter(
    "number",
    lambda value: -200 <= value <= 55,
    "mu is the mean of the logarithm, from -200 to 55; for amounts, write `lognormal(mean = ..., sd = ...)`",
)
_SIGMA = Parameter(
    "ratio",
    lambda value: 0 < value <= LARGEST_SIGMA,
    f"sigma is the SD of the logarithm, above 0 and at most {LARGEST_SIGMA}",
)
_WEIBULL_SHAPE = Parameter(
    "number", lambda value: float(value) >= LEAST_WEIBULL_SHAPE, f"give a number of {LEAST_WEIBULL_SHAPE} or more"
)
_TAIL_SHAPE = Parameter("number", lambda value: abs(value) <= 100, "give a number from -100 to 100")


def _plain(family: str, **parameters: Parameter) -> Form:
    return Form(parameters, lambda *values: _law(family, **dict(zip(parameters, values, strict=True))))


def _law(family: str, **parameters: Fraction | float) -> Distribution:
    return Distribution(family, {name: float(value) for name, value in parameters.items()})


def _negative_binomial(mean: Fraction, overdispersion: Fraction) -> Distribution:
    return _law("negative_binomial", mean=mean, overdispersion=overdispersion)


def _lognormal(mean: Fraction, cv: Fraction) -> Distribution:
    variance = math.log1p(cv**2)
    return _law("lognormal", mu=math.log(mean) - variance / 2, sigma=math.sqrt(variance))


COUNTS: Mapping[str, tuple[Form, ...]] = {
    "poisson": (_plain("poisson", mean=_CLAIMS),),
    "negative_binomial": (
        Form({"mean": _CLAIMS, "overdispersion": _OVERDISPERSION}, _negative_binomial),
        Form(
            {"mean": _POSITIVE, "variance": _POSITIVE}, lambda mean, variance: _negative_binomial(mean, variance / mean)
        ),
        Form({"r": _POSITIVE, "p": _SUCCESS}, lambda r, p: _negative_binomial(r * (1 - p) / p, 1 / p)),
    ),
    "binomial": (_plain("binomial", n=_WHOLE, p=PROBABILITY),),
    "fixed": (_plain("fixed", n=_WHOLE),),
}

SIZES: Mapping[str, tuple[Form, ...]] = {
    "lognormal": (
        _plain("lognormal", mu=_MU, sigma=_SIGMA),
        Form({"mean": _AMOUNT, "sd": _SD}, lambda mean, sd: _lognormal(mean, sd / mean)),
        Form({"mean": _AMOUNT, "cv": _CV}, _lognormal),
    ),
    "gamma": (
        _plain("gamma", shape=_POSITIVE, scale=_AMOUNT),
        Form({"mean": _AMOUNT, "sd": _SD}, lambda mean, sd: _law("gamma", shape=(mean / sd) ** 2, scale=sd**2 / mean)),
    ),
    "exponential": (Form({"mean": _AMOUNT}, lambda mean: _law("gamma", shape=1, scale=mean)),),
    "weibull": (_plain("weibull", shape=_WEIBULL_SHAPE, scale=_AMOUNT),),
    "pareto": (_plain("pareto", shape=_POSITIVE, minimum=_AMOUNT),),
    "lomax": (_plain("lomax", shape=_POSITIVE, scale=_AMOUNT),),
    "generalized_pareto": (_plain("generalized_pareto", shape=_TAIL_SHAPE, scale=_AMOUNT, threshold=_THRESHOLD),),
    "burr": (_plain("burr", shape=_POSITIVE, power=_POSITIVE, scale=_AMOUNT),),
    "loglogistic": (
        Form(
            {"shape": _POSITIVE, "scale": _AMOUNT}, lambda shape, scale: _law("burr", shape=1, power=shape, scale=scale)
        ),
    ),
}

# Claim sizes that are written as pairs, not as named parameters.
PAIRED = ("discrete", "mixture")
