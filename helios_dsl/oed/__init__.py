"""Reinsurance in Open Exposure Data: an ri_info and ri_scope pair to a contract file, and back."""

from helios_dsl.oed.exporting import export_oed
from helios_dsl.oed.importing import import_oed

__all__ = ["export_oed", "import_oed"]
