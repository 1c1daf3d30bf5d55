"""A call such as `cost_of_capital(rate = 6%, level = 99.5%)`, read by the grammar and checked."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, NoReturn

from helios_dsl import spec
from helios_dsl.clauses.amounts import Amounts
from helios_dsl.clauses.currencies import Currencies
from helios_dsl.diagnostics import HeliosError, Source, did_you_mean, error, listed, nearest
from helios_dsl.syntax.to_spec import read_model


class CallParameter(NamedTuple):
    """What a parameter may be: one of `words`, if there are any. A percentage of 100% or more needs its sign."""

    hint: str
    allows: Callable[[float], bool] = lambda value: value >= 0
    is_percentage: bool = False
    words: tuple[str, ...] = ()


class Signature(NamedTuple):
    example: str
    required: Mapping[str, CallParameter]
    optional: Mapping[str, CallParameter] = {}


class Call(NamedTuple):
    name: str
    numbers: Mapping[str, float]
    words: Mapping[str, str]
    text: str


LEVEL = CallParameter("give a level between 0% and 100%, such as 99.5%", lambda x: 0 < x < 1, is_percentage=True)
RATE = CallParameter("give a rate from 0% to 100%, such as 6%", lambda value: 0 <= value <= 1, is_percentage=True)
MEASURE = CallParameter("write `measure = var` or `measure = tvar`", words=("var", "tvar"))


def read_call(text: str, noun: str, signatures: Mapping[str, Signature]) -> Call:
    """The call in this text. One with a single required parameter need not name it."""
    ways = "write " + listed((f"`{each.example}`" for each in signatures.values()), "or")
    if not isinstance(text, str):
        raise error("bad-option", f"the {noun} is {text!r}, not text", ways)
    if "(" not in text:
        meant = nearest(text.strip(), signatures, most=1)
        hint = f"write `{signatures[meant[0]].example}`" if meant else ways
        raise error("bad-option", f"`{text}` is not a whole {noun}", hint)
    try:
        written = read_model(Source(f"<{noun}>", text))
        first, *others = written.sources
        if others or first.of or first.attributes or first.season:
            raise error("bad-option", f"there is more here than one {noun}", ways, written.span)
        return _checked(first.call, noun, signatures, ways)
    except HeliosError as fault:
        raise wrong_call(fault) from None


def wrong_call(fault: HeliosError) -> HeliosError:
    """A fault in the text of an option, as the call's and not the contract's."""
    first = fault.diagnostics[0]
    return error("bad-option", first.message, first.hint or "correct it", first.span)


def _checked(call: spec.CallSpec, noun: str, signatures: Mapping[str, Signature], ways: str) -> Call:
    word = call.name
    name = word.text.lower()
    if name not in signatures:
        raise error("bad-option", f"there is no {noun} `{word.text}`", did_you_mean(name, signatures, ways), word.span)
    signature = signatures[name]
    parameters = {**signature.required, **signature.optional}
    numbers, words = {}, {}
    for key, amount in _arguments(call, name, signature).items():
        if parameters[key].words:
            words[key] = amount.span.text.lower()
            if words[key] not in parameters[key].words:
                raise error("bad-option", f"`{key}` cannot be {amount.span.text}", parameters[key].hint, amount.span)
        else:
            numbers[key] = _number(key, amount, parameters[key])
    return Call(name, numbers, words, " ".join(call.span.text.split()))


def _arguments(call: spec.CallSpec, name: str, signature: Signature) -> dict[str, spec.Amount]:
    known, usage = [*signature.required, *signature.optional], f"write `{signature.example}`"
    given: dict[str, spec.Amount] = {}
    for place, argument in enumerate(call.arguments):
        if isinstance(argument, spec.NamedArgument):
            if not isinstance(argument.value, spec.Amount):
                raise error("bad-option", f"`{name}` takes no column or quoted text", usage, argument.span)
            key, value = argument.name.text.lower(), argument.value
        elif isinstance(argument, spec.QuotedText):
            raise error("bad-option", f"`{name}` takes no quoted text", usage, call.span)
        elif place == 0 and len(signature.required) == 1 and isinstance(argument, spec.Amount):
            key, value = known[0], argument
        else:
            raise error("bad-option", f"the parameters of `{name}` must be named", usage, argument.span)
        if key not in known:
            hint = did_you_mean(key, known, f"it takes {listed(f'`{each}`' for each in known)}")
            raise error("bad-option", f"`{name}` has no parameter `{key}`", hint, argument.span)
        if key in given:
            raise error("bad-option", f"`{key}` is given twice", "keep one", argument.span)
        given[key] = value
    if missing := [f"`{key}`" for key in signature.required if key not in given]:
        raise error("bad-option", f"`{name}` needs {listed(missing)}", usage, call.span)
    return given


def _number(key: str, amount: spec.Amount, parameter: CallParameter) -> float:
    kind, value = Amounts(Currencies(), _NoNames()).evaluate(amount)
    if value is not None and value >= 1 and kind == "number" and parameter.is_percentage:
        is_bare = amount.span.text.replace(".", "").isdigit() and parameter.allows(float(value) / 100)
        hint = f"write `{amount.span.text}%`, if that is meant" if is_bare else parameter.hint
        raise error("bad-option", f"`{key}` is a percentage, and this has no percent sign", hint, amount.span)
    if value is None or kind == "money" or not parameter.allows(float(value)):
        raise error("bad-option", f"`{key}` cannot be {amount.span.text}", parameter.hint, amount.span)
    return float(value)


class _NoNames:
    def parameter(self, name: spec.Name) -> NoReturn:
        raise error("bad-option", f"`{name.text}` is a name, and a number is needed here", "write it out", name.span)

    premium = values = parameter
