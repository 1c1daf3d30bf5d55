"""The distribution engine: the law of a term's yearly total on a loss model, with no simulation.

`reduction` turns a term into a `NormalForm`: payoffs of yearly totals of independent claims. A `YearlyTotal` gives the
law of one such total on any grid, by `transform` or `panjer`, and `expectation`, `quantiles` and `whole_law`
choose the grids and read them.
"""
