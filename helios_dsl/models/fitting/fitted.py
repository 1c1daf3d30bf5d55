"""Every family fitted to a claims list, and the model that the best of them make."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from helios_dsl.arrays import Flags, Floats, Integers
from helios_dsl.clauses.families import LARGEST_SIGMA
from helios_dsl.diagnostics import Diagnostic, error, listed, note, plural, warning
from helios_dsl.models.fitting.candidates import Fit, NoFit
from helios_dsl.models.fitting.claims import ClaimList, piled_up
from helios_dsl.models.fitting.count_fits import fit_counts
from helios_dsl.models.fitting.size_fits import fit_sizes, share_seen
from helios_dsl.models.fitting.size_likelihood import PolicyTerms

_LEAST_CLAIMS = 5
_FEW_CLAIMS = 30
# The least part of a law's claims that must reach the threshold: for it to be chosen, and for it to be asked for.
_LEAST_SEEN, _LEAST_SEEN_IF_NAMED = 0.01, 1e-9
_REJECTED = 0.05
_SEED = 1
_FROM_THRESHOLD = ("pareto", "generalized_pareto")


class Fitted(NamedTuple):
    """The fits, in order of AIC. `claims` are those used, in rising order, and the counts are of those."""

    claims: Floats
    terms: PolicyTerms
    # The least of the claims' own.
    threshold: float
    counts: Integers | None
    # Each year's exposure as a part of next year's, which the count is for.
    volumes: Floats | None
    size_fits: Sequence[Fit | NoFit]
    count_fits: Sequence[Fit | NoFit]
    sizes_chosen: Fit
    counts_chosen: Fit | None
    # The model, as `--model` takes it.
    text: str
    notes: Sequence[Diagnostic]

    @property
    def statement(self) -> str:
        """The `model` statement, with a comment on any threshold, since the notes are not pasted with it."""
        comment = ""
        if self.threshold:
            smaller = "holds no smaller ones" if self.sizes_chosen.family in _FROM_THRESHOLD else "extrapolates to 0"
            comment = f"# Fitted to the claims of {self.threshold:,.10g} or more; the model {smaller}.\n"
        return f"{comment}model fitted =\n    " + self.text.replace(" of ", "\n    of ")


def fit_claims(
    given: ClaimList, threshold: float = 0.0, *, sizes: str | None = None, counts: str | None = None
) -> Fitted:
    """Fits every family. `sizes` and `counts` name the families to use, in place of those with the least AIC."""
    own = given.terms or PolicyTerms(np.zeros(len(given.amounts)), np.full(len(given.amounts), np.inf))
    own = own._replace(thresholds=np.maximum(own.thresholds, threshold))
    used = (given.amounts >= own.thresholds) & (given.amounts > 0)
    # Among equal amounts, one that is censored is the larger.
    order = np.flatnonzero(used)[np.lexsort((-own.limits[used], given.amounts[used]))]
    claims, terms = given.amounts[order], own.take(order)
    notes = [*given.notes, *_checked_claims(claims, terms, threshold, given), *_doubts(given, own, used, threshold)]
    threshold = float(terms.thresholds.min())
    size_fits = _by_aic(fit_sizes(claims, threshold, _SEED, terms))
    least_seen = _LEAST_SEEN_IF_NAMED if sizes else _LEAST_SEEN
    size = _chosen(size_fits, sizes, "sizes", lambda fit: _size_objection(fit, terms.thresholds, least_seen), notes)
    seen = share_seen(size.law, terms.thresholds)
    yearly, count_fits, count = None, list[Fit | NoFit](), None
    if given.year_of is not None and given.years:
        yearly = np.bincount(given.year_of[used], minlength=given.years)
        count_fits = _by_aic(fit_counts(yearly, _SEED, given.volumes))
    elif given.years:
        count_fits = [Fit("poisson", {"mean": len(claims) / given.years}, np.nan, 1, {}, None)]
    if count_fits:
        count = _chosen(count_fits, counts, "counts", lambda fit: _count_objection(fit, seen), notes)
    notes += _remarks(size, count, terms.thresholds, seen)
    count_text = f"{count.family}({parameters_text(_from_the_ground_up(count, seen))})" if count else "fixed(n = 1)"
    text = f"{count_text} of {size.family}({parameters_text(size.parameters)})"
    return Fitted(claims, terms, threshold, yearly, given.volumes, size_fits, count_fits, size, count, text, notes)


def parameters_text(parameters: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {_number_text(name, value)}" for name, value in parameters.items())


def _number_text(name: str, value: float) -> str:
    if name in ("n", "minimum", "threshold"):
        return f"{value:.15g}"
    return f"{value:.0f}" if 1e6 <= abs(value) < 1e15 else f"{value:.6g}"


def _checked_claims(claims: Floats, terms: PolicyTerms, threshold: float, given: ClaimList) -> Iterator[Diagnostic]:
    reach = f"of {threshold:,.10g} or more" if threshold else "above 0"
    count, claims = len(claims), claims[claims < terms.limits]
    reach += " that are not censored" if count > len(claims) else ""
    if len(claims) < _LEAST_CLAIMS:
        message = f"{given.name} has {plural(len(claims), 'claim')} {reach}, and a fit needs at least {_LEAST_CLAIMS}"
        hint = "lower the threshold, or check its unit" if threshold else "add more claims"
        raise error("too-few-claims", message, hint)
    if len(np.unique(claims)) < 3 or claims[-1] < 1.01 * claims[0]:
        message = f"the claims of {given.name} hardly differ in size, so no continuous law fits them"
        raise error("too-few-claims", message, "write their sizes with `discrete(...)`")
    if left_out := len(given.amounts) - count:
        cause = f"below the threshold of {threshold:,.10g}" if threshold else "of 0"
        cause += " or below their own threshold" if given.terms and given.terms.thresholds.any() else ""
        yield note("claims-left-out", f"left out {plural(left_out, 'claim')} {cause}, from the counts too")
    if len(claims) < _FEW_CLAIMS:
        yield warning("few-claims", f"{len(claims)} claims are too few to tell these families apart")


def _doubts(given: ClaimList, terms: PolicyTerms, used: Flags, threshold: float) -> Iterator[Diagnostic]:
    reported = given.amounts if given.as_reported is None else given.as_reported
    censored = given.amounts >= terms.limits
    if np.isfinite(terms.limits).any():
        message = f"censored {plural(int(censored[used].sum()), 'claim')} at a limit, so the model's sizes have none"
        yield note("censored", message, "to price policies that have one, put the sizes in `limited(...)`")
    elif not any(each.code == "claims-at-limits" for each in given.notes):
        yield from piled_up(reported[used])
    if hidden := int((censored & ~used).sum()):
        message = f"left out {plural(hidden, 'claim')} at a limit below the threshold, so the count may be too low"
        yield warning("censored", message, "lower the threshold")
    if threshold and given.as_reported is not None and not (given.terms and given.terms.thresholds.any()):
        known = reported > 0
        least = reported[known].min()
        if (lifted := least * (given.amounts[known] / reported[known]).max()) > threshold:
            message = (
                f"the least claim reported, {least:,.0f}, is up to {lifted:,.0f} once adjusted: if smaller ones go "
                "unreported, some years lack claims above the threshold"
            )
            yield warning("trended-threshold", message, "give that as --threshold, or use --column threshold=NAME")


def _by_aic(fits: Sequence[Fit | NoFit]) -> list[Fit | NoFit]:
    return sorted(fits, key=lambda fit: fit.aic if isinstance(fit, Fit) else np.inf)


def _chosen(
    fits: Sequence[Fit | NoFit],
    named: str | None,
    flag: str,
    objection: Callable[[Fit], str | None],
    notes: list[Diagnostic],
) -> Fit:
    usable = [fit for fit in fits if isinstance(fit, Fit) and not objection(fit)]
    others = f"choose {listed((fit.family for fit in usable), 'or')} with --{flag}, or leave it out"
    for fit in fits:
        if named not in (None, fit.family):
            continue
        reason = fit.reason if isinstance(fit, NoFit) else objection(fit)
        if isinstance(fit, Fit) and not reason:
            return fit
        if named:
            raise error("no-fit", f"{named} cannot be used: {reason}", others)
        notes.append(note("family-passed-over", f"{fit.family} has a lower AIC but was passed over: {reason}"))
    raise error("no-fit", f"{named} is not among the families fitted to these claims", others)


def _size_objection(fit: Fit, thresholds: Floats, least_seen: float) -> str | None:
    if (seen := share_seen(fit.law, thresholds)) < least_seen:
        return f"only 1 in {1 / seen:,.3g} of its claims would reach the threshold, and no data bears on the others"
    if fit.parameters.get("sigma", 0) > LARGEST_SIGMA:
        return f"its sigma is above the limit of {LARGEST_SIGMA}"
    return None


def _count_objection(fit: Fit, seen: float) -> str | None:
    if fit.parameters.get("p", 0) > seen:
        return "its p would pass 1 once the claims below the threshold are counted"
    return None


def _from_the_ground_up(count: Fit, seen: float) -> dict[str, float]:
    """The count of all claims that leaves the fitted count when each is seen with this probability."""
    parameters = dict(count.parameters)
    parameters["p" if count.family == "binomial" else "mean"] /= seen
    if "overdispersion" in parameters:
        parameters["overdispersion"] = 1 + (parameters["overdispersion"] - 1) / seen
    return parameters


def _remarks(size: Fit, count: Fit | None, thresholds: Floats, seen: float) -> list[Diagnostic]:
    remarks, threshold = [], float(thresholds.min())
    if count is None:
        message = "the claims have no dates or years, so the model is of one claim, not of a year"
        remarks.append(warning("no-years", message, "say how many years they cover with --years"))
    if np.ptp(thresholds):
        start = f"{threshold:,.10g}" if threshold and size.family in _FROM_THRESHOLD else "the ground up"
        message = f"the model holds claims from {start}, of which {100 * seen:.4g}% would reach their own thresholds"
        remarks.append(note("threshold", message + (", so its count is the fitted one over that" if count else "")))
    elif threshold:
        remarks.append(_threshold_note(size, threshold, seen, counted=count is not None))
    elif size.family == "pareto":
        message = f"the claims pile up at their least, {size.parameters['minimum']:,.10g}"
        remarks.append(note("likely-threshold", message, "if smaller ones go unreported, give --threshold"))
    shape = size.parameters.get("shape", 0)
    powers = dict.fromkeys(["pareto", "lomax", "loglogistic", "burr"], shape * size.parameters.get("power", 1))
    index = (powers | {"generalized_pareto": shape and 1 / shape}).get(size.family, np.inf)
    if index <= 2:
        message = f"the fitted {size.family} has an infinite {'mean' if index <= 1 else 'variance'}"
        remarks.append(warning("infinite-moment", message, "a limited layer still has finite figures"))
    for fit in filter(None, (size, count)):
        if failed := sum(test.p_value < _REJECTED for test in fit.tests.values()):
            message = f"{fit.family} is rejected at {_REJECTED:.0%} by {failed} of the 3 tests"
            hint = "try a higher --threshold" if fit is size else "look for a trend, or a year covered only in part"
            remarks.append(warning("poor-fit", message, hint))
    return remarks


def _threshold_note(size: Fit, threshold: float, seen: float, *, counted: bool) -> Diagnostic:
    amount = _number_text("threshold", threshold)
    if size.family in _FROM_THRESHOLD:
        message = f"the model holds only the claims of {amount} or more, so it prices nothing below that"
        return note("threshold", message)
    message = f"the fitted {size.family} starts at 0, and {100 * seen:.4g}% of its claims reach {amount}"
    message += ", so the model's count is the fitted one divided by that share" if counted else ""
    hint = f"`franchise {amount}` keeps only the claims that would be reported"
    return note("threshold", f"{message}; its smaller claims are extrapolated", hint)
