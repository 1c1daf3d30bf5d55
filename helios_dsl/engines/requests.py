"""What can be asked of an engine that works trial by trial, and how."""

import os
from typing import Any, Literal, NamedTuple

from helios_dsl.diagnostics import error
from helios_dsl.losses.layout import Progress
from helios_dsl.terms.nodes import Term

Backend = Literal["auto", "numpy", "numexpr"]


class Want(NamedTuple):
    """`values` is a term's amounts at its own resolution, and `largest` each trial's largest occurrence.

    By year, the values are each trial's years in turn. `sum` is the weighted sum over the trials, for when there is no
    room to keep them.
    """

    term: Term
    measure: Literal["values", "largest", "sum"] = "values"


class Settings(NamedTuple):
    """How to run. None of these changes a figure."""

    threads: int | None = None
    backend: Backend = "auto"
    audit: bool = False
    block_rows: int = 1 << 19
    progress: Progress | None = None
    # A dask.distributed client.
    client: Any = None

    @property
    def has_cluster(self) -> bool:
        """A result outlives its client, and what it is asked after that is worked out on this machine."""
        return self.client is not None and getattr(self.client, "status", "") not in ("closing", "closed")


def settings_from(
    threads: int | None, backend: Backend, client: Any = None, progress: Progress | None = None
) -> Settings:
    engine = os.environ.get("HELIOS_ENGINE", "").strip().lower() or "vector"
    if engine not in ("vector", "reference"):
        raise error("bad-option", f"HELIOS_ENGINE is {engine!r}", "set it to `reference` or `vector`, or unset it")
    if backend not in ("auto", "numpy", "numexpr"):
        raise error("bad-option", f"the back end is {backend!r}", "give auto, numpy or numexpr")
    if threads is not None and not (isinstance(threads, int) and 1 <= threads <= 1024):
        raise error("bad-option", f"the thread count is {threads!r}", "give a whole number from 1 to 1024")
    if client is not None and not hasattr(client, "submit"):
        raise error("bad-option", f"the client is {client!r}", "give a dask.distributed.Client, as in Client(address)")
    return Settings(threads, backend, engine == "reference", progress=progress, client=client)
