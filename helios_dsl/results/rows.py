"""A summary's JSON as the rows of a flat table."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

Row = Mapping[str, Any]


def summary_rows(summary: Mapping[str, Any]) -> list[Row]:
    """A row for each result of a run. With a breakdown, each is followed by a row for each value."""
    term = {key: summary[key] for key in summary.keys() & {"term_years"}}
    return [
        row for name in summary["results"] for row in (result_row(summary, name) | term, *share_rows(summary, name))
    ]


def result_row(summary: Mapping[str, Any], name: str) -> dict[str, Any]:
    return {"result": name, **({"by": None} if "by" in summary else {}), **flattened(summary["results"][name])}


def share_rows(summary: Mapping[str, Any], name: str) -> Iterator[Row]:
    """A result's share for each value of any breakdown, which `by` names."""
    for value in summary["by"]["values"] if "by" in summary else ():
        shares = summary["by"]["results"][name]
        means = {key: shares[key][value] for key in ("mean", "premium") if key in shares}
        yield {"result": name, "by": value, **means, **{f"tvar_{at}": x[value] for at, x in shares["tvar"].items()}}


def columns_of(rows: Sequence[Row]) -> dict[str, list[Any]]:
    """A row has None in each column that it lacks."""
    return {key: [row.get(key) for row in rows] for key in dict.fromkeys(key for row in rows for key in row)}


def flattened(document: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """A measure by return period, level or year gets a column for each, as `aep_200`."""
    row: dict[str, Any] = {}
    for key, value in document.items():
        if isinstance(value, Mapping):
            row |= flattened(value, f"{prefix}{key}_")
        elif key == "by_year":
            row |= flattened({str(year): mean for year, mean in enumerate(value or (), 1)}, f"{prefix}{key}_")
        else:
            row[prefix + key] = " ".join(value) if isinstance(value, list) else value
    return row
