"""The exceptions for figures that the distribution engine cannot give."""

from helios_dsl import limits
from helios_dsl.diagnostics import HeliosError, Span, error


class OutOfReach(Exception):
    """A figure that needs simulation. It is no fault of the contract: `cause` completes "..., because"."""

    can_be_simulated = True

    def __init__(self, cause: str, span: Span | None = None, hint: str | None = None) -> None:
        super().__init__(cause)
        self.cause = cause
        self.span = span
        self.hint = hint or "use --method auto or --method simulate"

    def refusal(self, method: str, figure: str) -> HeliosError:
        return error("out-of-reach", f"{method} cannot give {figure}, because {self.cause}", self.hint, self.span)


class Undefined(OutOfReach):
    """A figure that simulation would not give either."""

    can_be_simulated = False


class GridTooLarge(OutOfReach):
    def __init__(self, method: str) -> None:
        limit, hint = f"the limits of {limits.BUCKETS:,} buckets", "use --method fft, "
        if method == "panjer":
            limit += f" and {limits.PANJER_MULTIPLICATIONS:,} multiplications"
            hint += "whose grid need not start at 0"
        elif method == "convolution":
            limit += f" and {limits.CONVOLUTION_MULTIPLICATIONS:,} multiplications"
            hint += "which gives the same law with far less work"
        else:
            limit, hint = f"the limit of {limits.BUCKETS:,} buckets", "use --method simulate"
        super().__init__(f"a grid that is fine enough for its claims and reaches far enough is past {limit}", hint=hint)


class PastTheGrid(Exception):
    """A quantile lies beyond the grid that was tried, so a wider one is needed."""
