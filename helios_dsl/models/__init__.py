"""Loss models: distributions, simulation and fitting."""
