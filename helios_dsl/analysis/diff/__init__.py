"""Whether two files mean the same: a proof that they do, or a year of losses on which they do not."""

from helios_dsl.analysis.diff.comparison import Comparison, Witness, compare

__all__ = ["Comparison", "Witness", "compare"]
