"""Fitting a loss model to a list of claims."""
