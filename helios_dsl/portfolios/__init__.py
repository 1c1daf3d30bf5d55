"""A reinsurer's book: many contracts, each on its own losses, added up trial by trial.

`holdings` checks what is held, `sources` finds the losses, `alignment` settles their trials, and `passes` runs them.
`book` measures the sum. The package is not named `portfolio`, which would hide the function `helios.portfolio`.
"""
