"""All that `helios check` finds in a file."""

from collections.abc import Iterator

from helios_dsl.analysis.assertions import failed_assertions, moved_from_its_rule
from helios_dsl.analysis.bounds.upper import Bounds
from helios_dsl.analysis.config import NO_CONFIG, Config, HouseRules
from helios_dsl.analysis.lints import LINTS, findings
from helios_dsl.analysis.lints.waivers import after_waivers
from helios_dsl.clauses.compiler import Compilation, in_reading_order
from helios_dsl.diagnostics import Diagnostic, HeliosError, Span, listed, warning


def check_compilation(compilation: Compilation, config: Config = NO_CONFIG) -> tuple[Diagnostic, ...]:
    """The compiler's diagnostics and, if none is an error, failed checks, house rules and lints. Raises nothing."""
    if compilation.errors:
        return compilation.diagnostics
    treaty, wording, rules = compilation.treaty, compilation.wording, config.rules
    name, bounds = wording.documents[0].source.name, Bounds(treaty.period)
    if rules and rules.path == wording.reader.identity(name):
        treaty, rules = treaty._replace(requirements=treaty.requirements if treaty.contracts else ()), None
    found = after_waivers([*failed_assertions(treaty, bounds), *findings(compilation, bounds)], wording, LINTS)
    if rules and treaty.contracts:
        found += _broken_house_rules(compilation, rules, bounds)
    kept = [
        each
        for each in (*compilation.diagnostics, *found)
        if each.severity == "error" or each.code not in config.ignored(name) | config.ignored(each.file or name)
    ]
    return in_reading_order(kept, wording)


def _broken_house_rules(compilation: Compilation, rules: HouseRules, bounds: Bounds) -> Iterator[Diagnostic]:
    """The failed rules, each in the file that breaks it. A rule's money is changed at that file's own rate."""
    treaty = compilation.treaty
    is_foreign = rules.currency and treaty.currency and rules.currency != treaty.currency
    for rule in rules.requirements:
        place = treaty.definitions.get(rule.path[0], Span(compilation.wording.documents[0].source, 0, 0))
        if is_foreign and rule.value and not rule.is_ratio:
            try:
                rate = compilation.amount(f"1 {rules.currency}", "<rule>").value or 0
            except HeliosError as fault:
                message = f"a house rule is in {rules.currency}, and this file is in {treaty.currency}"
                hint = f"add `exchange rate {rules.currency} = ... {treaty.currency}` to this file"
                yield Diagnostic(fault.diagnostics[0].code, "error", message, hint, place, ((rule.span, "the rule"),))
                continue
            rule = rule._replace(value=rule.value * rate, rounding=rule.rounding and rule.rounding * rate)
        for failure in failed_assertions(treaty._replace(examples=(), requirements=(rule,)), bounds):
            yield failure if rule.path[0] == "*" else moved_from_its_rule(failure, place)


def lints(compilation: Compilation) -> tuple[Diagnostic, ...]:
    """What a run warns of in the wording: the lints that are not waived, and `broken_requirements`."""

    def find() -> tuple[Diagnostic, ...]:
        unwaived = after_waivers(findings(compilation, Bounds(compilation.treaty.period)), compilation.wording, LINTS)
        found = [each for each in unwaived if each.severity == "warning" or each.code in LINTS]
        return in_reading_order([*found, *broken_requirements(compilation)], compilation.wording)

    return () if compilation.errors else compilation.treaty.remembered("lints", find)


def broken_requirements(compilation: Compilation) -> list[Diagnostic]:
    """A warning of each `require` that fails with new values for `let`s, which `helios check` never sees."""
    if not compilation.overrides or not compilation.treaty.requirements:
        return []
    changed = listed(f"`{name}`" for name in compilation.overrides)
    return [
        warning(
            each.code,
            f"with the value given to {changed}, a `require` fails: {each.message}",
            "give a value that meets it, or change the `require`",
            each.span,
        )
        for each in failed_assertions(compilation.treaty._replace(examples=()), Bounds(compilation.treaty.period))
    ]
