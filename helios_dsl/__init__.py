"""Helios: a language for reinsurance contracts."""
