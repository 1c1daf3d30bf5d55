"""Diagnostics as a count, JSON, SARIF 2.1.0 and GitHub annotations."""

import json
import os
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

from helios_dsl.diagnostics.codes import MEANINGS
from helios_dsl.diagnostics.core import Diagnostic
from helios_dsl.diagnostics.spans import Source, Span, printable
from helios_dsl.diagnostics.words import listed, plural

_SARIF_SCHEMA = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"


def summary(diagnostics: Sequence[Diagnostic], files: int, excluded: int = 0) -> str:
    counts = Counter(diagnostic.severity for diagnostic in diagnostics)
    found = listed(plural(counts[severity], severity) for severity in ("error", "warning", "note") if counts[severity])
    return f"Checked {plural(files, 'file')}: {found or 'no problems'}." + f" {excluded:,} excluded." * bool(excluded)


def as_dict(diagnostic: Diagnostic) -> dict[str, Any]:
    keys = ("code", "severity", "message", "hint", "file", "line", "column", "path")
    related = [
        {"message": label, "file": span.source.name, "line": None if span.source.paths else span.line}
        for span, label in diagnostic.related
    ]
    return {key: getattr(diagnostic, key) for key in keys} | {"related": related}


def as_json(diagnostics: Sequence[Diagnostic]) -> str:
    return json.dumps({"format": 1, "diagnostics": list(map(as_dict, diagnostics))}, indent=2)


def as_github(diagnostics: Sequence[Diagnostic]) -> str:
    """One workflow command for each, on one line whatever the text holds."""
    lines = []
    for diagnostic in diagnostics:
        properties: dict[str, object] = {"title": diagnostic.code}
        if span := diagnostic.span and _in_the_file(diagnostic.span):
            end_line, end_column = span.source.position(span.end)
            if _is_file(span):
                properties |= {"file": _from_here(span.source.name).as_posix(), "line": span.line, "endLine": end_line}
                # GitHub takes columns only within one line.
                properties |= {"col": span.column, "endColumn": end_column} if end_line == span.line else {}
        fields = ",".join(
            f"{key}={_escaped(str(value)).replace(':', '%3A').replace(',', '%2C')}" for key, value in properties.items()
        )
        level = "notice" if diagnostic.severity == "note" else diagnostic.severity
        elsewhere = (f"{label}: {at!r}" for at, label in diagnostic.related if at.source.name != diagnostic.file)
        text = "\n".join([_with_hint(diagnostic), *map(printable, elsewhere)])
        lines.append(f"::{level} {fields}::{_escaped(text)}")
    return "\n".join(lines)


def as_sarif(diagnostics: Mapping[Diagnostic, str], version: str, lints: Collection[str]) -> str:
    """A SARIF log of the diagnostics, each given with the path that was checked. `lints` can be waived."""
    codes = {code: index for index, code in enumerate(dict.fromkeys(each.code for each in diagnostics))}
    driver = {"name": "Helios", "version": version, "rules": [_rule(code, lints) for code in codes]}
    results = []
    for diagnostic, path in diagnostics.items():
        result: dict[str, Any] = {
            "ruleId": diagnostic.code,
            "ruleIndex": codes[diagnostic.code],
            "level": diagnostic.severity,
            "message": {"text": _with_hint(diagnostic)},
            # GitHub refuses a log in which any result has no location.
            "locations": [_location(diagnostic.span or Span(Source(path, ""), 0, 0))],
        }
        if diagnostic.related:
            result["relatedLocations"] = [
                {"id": index, "message": {"text": label}, **_location(span)}
                for index, (span, label) in enumerate(diagnostic.related)
            ]
        results.append(result)
    run = {"tool": {"driver": driver}, "columnKind": "unicodeCodePoints", "results": results}
    return json.dumps({"$schema": _SARIF_SCHEMA, "version": "2.1.0", "runs": [run]}, indent=2)


def _rule(code: str, lints: Collection[str]) -> dict[str, Any]:
    rule = {"id": code, "shortDescription": {"text": MEANINGS[code]}}
    if code not in lints:
        return rule
    return rule | {"help": {"text": f"See docs/lints.md#{code} of Helios. To waive it, write `# allow: {code}`."}}


def _in_the_file(span: Span) -> Span:
    """A place in JSON is given as the file's start, since the message has its path."""
    return Span(Source(span.source.name, ""), 0, 0) if span.source.paths else span


def _location(span: Span) -> dict[str, Any]:
    span = _in_the_file(span)
    end_line, end_column = span.source.position(span.end)
    path = _from_here(span.source.name)
    uri = path.as_uri() if path.is_absolute() else quote(os.fsencode(path.as_posix()))
    region = {"startLine": span.line, "startColumn": span.column, "endLine": end_line, "endColumn": end_column}
    return {"physicalLocation": {"artifactLocation": {"uri": uri}, "region": region}}


def _is_file(span: Span) -> bool:
    return not (span.source.name.startswith("<") and span.source.name.endswith(">"))


def _from_here(name: str) -> Path:
    """Relative to the working folder if it is inside it, as code hosts want."""
    path, here = Path(os.path.abspath(name)), Path.cwd()
    return path.relative_to(here) if path.is_relative_to(here) else path


def _with_hint(diagnostic: Diagnostic) -> str:
    return printable(diagnostic.message) + (f"\nhint: {printable(diagnostic.hint)}" if diagnostic.hint else "")


def _escaped(text: str) -> str:
    return text.replace("%", "%25").replace("\r", "%0D").replace("\n", "%0A")
