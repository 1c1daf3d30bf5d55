"""A fit as text and as JSON."""

import math
from collections.abc import Sequence

from helios_dsl.diagnostics import plural
from helios_dsl.models.fitting.candidates import REPLICATES, TESTS, Fit, NoFit
from helios_dsl.models.fitting.charts import tail_estimates, text_histogram, text_quantiles, text_tail
from helios_dsl.models.fitting.fitted import Fitted, parameters_text

_HEADINGS = ("AIC", "KS (p)", "AD (p)", "chi-square (p)")


def as_text(fitted: Fitted) -> str:
    reach = f" of {fitted.threshold:,.10g} or more" if fitted.threshold else ""
    capped = f", {count:,} of them censored" if (count := _censored(fitted)) else ""
    title = f"Claim sizes: {plural(len(fitted.claims), 'claim')}{reach}{capped}"
    sections = [[title, *_table(fitted.size_fits, fitted.sizes_chosen)]]
    if (counts := fitted.counts) is not None:
        title = f"Yearly counts: {plural(len(counts), 'year')}, from {counts.min():,} to {counts.max():,} claims{reach}"
        title += "" if fitted.volumes is None else "; the mean is for next year's exposure"
        sections.append([title, *_table(fitted.count_fits, fitted.counts_chosen)])
    key = f"* is used in the model. Each p-value comes from {REPLICATES} samples drawn from the fit and fitted again."
    sections += [[key], text_histogram(fitted), text_quantiles(fitted), text_tail(fitted), [fitted.statement]]
    return "\n\n".join("\n".join(section) for section in sections if section)


def as_json(fitted: Fitted) -> dict[str, object]:
    tail = zip(*(each.tolist() for each in tail_estimates(fitted.claims, fitted.terms)), strict=True)
    return {
        "format": 1,
        "claims": len(fitted.claims),
        "threshold": fitted.threshold or None,
        "yearly_counts": None if fitted.counts is None else fitted.counts.tolist(),
        "censored": _censored(fitted),
        "yearly_exposures": None if fitted.volumes is None else fitted.volumes.tolist(),
        "sizes": {fit.family: _fit_json(fit, fitted.sizes_chosen) for fit in fitted.size_fits},
        "counts": {fit.family: _fit_json(fit, fitted.counts_chosen) for fit in fitted.count_fits},
        "tail": [dict(zip(("threshold", "claims", "mean_excess", "hill"), row, strict=True)) for row in tail],
        "model": fitted.text,
        "notes": [note.message for note in fitted.notes],
    }


def _censored(fitted: Fitted) -> int:
    return int((fitted.claims >= fitted.terms.limits).sum())


def _fit_json(fit: Fit | NoFit, chosen: Fit | None) -> dict[str, object]:
    if isinstance(fit, NoFit):
        return {"chosen": False, "parameters": None, "reason": fit.reason}
    known = math.isfinite(fit.log_likelihood)
    return {
        "chosen": fit is chosen,
        "parameters": dict(fit.parameters),
        "log_likelihood": fit.log_likelihood if known else None,
        "aic": fit.aic if known else None,
        **{name: fit.tests[name]._asdict() if fit.tests else None for name in TESTS},
    }


def _table(fits: Sequence[Fit | NoFit], chosen: Fit | None) -> list[str]:
    fitted = [fit for fit in fits if isinstance(fit, Fit)]
    rows = [("  family", *_HEADINGS, "parameters"), *(_row(fit, chosen) for fit in fitted)]
    name_width = 2 + max(len(fit.family) for fit in fits)
    widths = [max(len(row[place]) for row in rows) for place in range(1, 1 + len(_HEADINGS))]
    lines = ["  ".join([row[0].ljust(name_width), *map(str.rjust, row[1:-1], widths), row[-1]]) for row in rows]
    return lines + [f"  {fit.family:{name_width}}no fit: {fit.reason}" for fit in fits if isinstance(fit, NoFit)]


def _row(fit: Fit, chosen: Fit | None) -> tuple[str, ...]:
    tests = [
        f"{fit.tests[name].statistic:,.{digits}f} ({fit.tests[name].p_value:.3f})" if fit.tests else "-"
        for name, digits in zip(TESTS, (3, 2, 1), strict=True)
    ]
    return f"{'*' if fit is chosen else ' '} {fit.family}", f"{fit.aic:,.1f}", *tests, parameters_text(fit.parameters)
