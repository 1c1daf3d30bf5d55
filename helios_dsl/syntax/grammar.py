"""The Lark parser, built once and then kept on disk, since building it takes a quarter of a second."""

import io
import os
import pickle
import sys
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import lark
from lark.parsers import lalr_analysis

from helios_dsl.diagnostics import HeliosError
from helios_dsl.files import atomic_path

OPTIONS: dict[str, Any] = {
    "parser": "lalr",
    "lexer": "basic",
    "start": ["start", "expression", "sources", "scenario"],
    "keep_all_tokens": True,
    "maybe_placeholders": False,
}
_PACKAGE = Path(__file__).parent.parent


def grammar_text() -> str:
    """From the installed package, or from beside it in a checkout."""
    installed = _PACKAGE / "grammar" / "helios.lark"
    return (installed if installed.exists() else _PACKAGE.parent / "grammar" / "helios.lark").read_text("utf-8")


@cache
def lark_parser() -> lark.Lark:
    text = grammar_text()
    checksum = zlib.crc32(f"{text}{OPTIONS}".encode())
    name = f"lalr-{checksum:08x}-lark{lark.__version__}-{sys.implementation.cache_tag}.pickle"
    for folder in _cache_folders():
        # A missing or damaged file can fail in any way, and the answer is always to build again.
        with suppress(Exception), open(folder / name, "rb") as file:
            if _is_trusted(os.fstat(file.fileno())):
                return pickle.load(file)
    # Lark's own round trip drops all that is needed only to build it.
    saved = io.BytesIO()
    lark.Lark(text, **OPTIONS).save(saved)
    parser = lark.Lark.load(io.BytesIO(saved.getvalue()))
    for folder in _cache_folders():
        with suppress(OSError, HeliosError, pickle.PicklingError, TypeError, AttributeError):
            folder.mkdir(parents=True, exist_ok=True)
            with atomic_path(folder / name) as scratch, open(scratch, "wb") as target:
                scratch.chmod(0o644)
                _Pickler(target).dump(parser)
            break
    return parser


class _Pickler(pickle.Pickler):
    """Keeps the parser ready to use, which loads in a sixth of the time of `Lark.load`."""

    def reducer_override(self, value: object) -> Any:
        if isinstance(value, ModuleType):
            return import_module, (value.__name__,)
        if isinstance(value, lalr_analysis.Action):
            # Lark tells a shift from a reduce by identity.
            return getattr, (lalr_analysis, value.name)
        return NotImplemented


def _cache_folders() -> Iterator[Path]:
    yield Path(__file__).parent / "__pycache__"
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    if os.path.isabs(home):
        yield Path(home) / "helios"


def _is_trusted(file: os.stat_result) -> bool:
    """A pickle is code, so only this user or the owner of the package may have written it."""
    if not hasattr(os, "getuid"):
        return True
    return file.st_uid in (os.getuid(), os.stat(__file__).st_uid) and not file.st_mode & 0o022
