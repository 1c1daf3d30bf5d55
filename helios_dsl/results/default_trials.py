"""How many trials to simulate when the user does not say."""

from collections.abc import Sequence

from helios_dsl.diagnostics import Diagnostic, note, warning
from helios_dsl.models.model import LossModel
from helios_dsl.terms.calendar import years_in
from helios_dsl.terms.nodes import Rank, walk
from helios_dsl.terms.treaty import Treaty

DEFAULT_TRIALS = 100_000
# The most claims to draw; and fewer where each year's must be sorted, which takes several times as long.
_CLAIMS, _SORTED_CLAIMS = 10**8, 2 * 10**7
# Fewer trials than these would mislead: in all, and beyond a quantile.
FEWEST_TRIALS, FEWEST_IN_TAIL = 1_000, 10


def affordable_trials(model: LossModel, treaties: Sequence[Treaty]) -> int:
    """A round number of trials that take some seconds at most."""
    terms = walk([contract.term for treaty in treaties for contract in treaty.contracts.values()])
    claims = _SORTED_CLAIMS if any(isinstance(term, Rank) and term.by == "size" for term in terms) else _CLAIMS
    claims //= max(years_in(treaty.period) for treaty in treaties)
    if _yearly_claims(model) * DEFAULT_TRIALS <= claims:
        return DEFAULT_TRIALS
    most = max(int(claims / _yearly_claims(model)), 1)
    return int(str(most)[0].ljust(len(str(most)), "0"))


def fewer_trials(model: LossModel, trials: int) -> list[Diagnostic]:
    """What to say of a count that Helios chose."""
    if trials == DEFAULT_TRIALS:
        return []
    message = (
        f"{trials:,} trials were simulated, not the usual {DEFAULT_TRIALS:,}, "
        f"to keep the run short with {_yearly_claims(model):,.0f} claims a year"
    )
    hint = "give --trials for more"
    if trials < FEWEST_TRIALS:
        return [
            warning(
                "fewer-trials",
                f"{message}; so few give only rough figures, above all in the tail",
                hint,
                about="too few",
            )
        ]
    return [note("fewer-trials", message, hint, about="fewer")]


def _yearly_claims(model: LossModel) -> float:
    return sum(source.counts.mean for source in model.sources)
