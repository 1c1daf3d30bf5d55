"""Measures of what a run paid, computed when they are asked for."""
