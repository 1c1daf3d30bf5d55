"""One record in the words of the language."""

from collections.abc import Collection, Sequence
from fractions import Fraction
from itertools import groupby

from helios_dsl import spec
from helios_dsl.oed import perils
from helios_dsl.oed.records import RISK_KEYS, Filter, LayerTerms, Record, float_id
from helios_dsl.spec.writing import Writer, quoted
from helios_dsl.text.money import money_text, percent_text


def input_links(record: Record, source: str | None) -> list[str]:
    """A chain's links from the risk terms in to the loss in scope."""
    by_part: dict[Fraction, list[Filter]] = {}
    for row, part in record.scope.items():
        by_part.setdefault(part, []).append(row)
    if len(by_part) > 1:
        pieces = " + ".join(
            f"({joined([f'share {percent_text(part)}', *_narrowed(source, _alternatives(rows))])})"
            for part, rows in by_part.items()
        )
        is_whole = not record.has_terms and record.perils is None and not record.uses_dates
        links = [pieces] if is_whole else _in_cover(record, f"({pieces})", [])
    else:
        ((part, rows),) = by_part.items()
        options = _options(record) if _options_on_share(record) else ""
        share = [f"share {percent_text(part)}{options}"] if part != 1 or options or not record.has_terms else []
        links = [*share, *_in_cover(record, source, _alternatives(rows))]
    if record.risk.bites:
        options = _options(record) if _options_on_risk(record) else ""
        links.insert(0, f"risk {_layer(record.risk)} per {', '.join(RISK_KEYS[record.level])}{options}")
    return links


def outer_links(record: Record, inner: Sequence[str], *, running: bool) -> list[str]:
    """The occurrence and aggregate terms on `inner`, which must be one name if there is a reverse franchise."""
    links = list(inner)
    if record.franchise:
        links.insert(0, f"franchise over {money_text(record.franchise)}")
    if record.reverse_franchise:
        kept = f"({joined(links)})" if record.franchise else joined(links)
        links = [f"({kept} - (franchise over {money_text(record.reverse_franchise)} on {joined(inner)}))"]
    if _options_on_risk(record) or _options_on_share(record):
        return links
    on_occurrence = record.occurrence.bites and (record.type != "AXL" or record.reinstatements is not None)
    if record.occurrence.bites:
        options = _options(record._replace(occurrence=LayerTerms())) if on_occurrence else ""
        links.insert(0, f"occurrence {_layer(record.occurrence)}{options}")
    if record.aggregate.bites and not on_occurrence:
        links.insert(0, f"{'running ' if running else ''}aggregate {_layer(record.aggregate)}")
    return links


def pays_by_row(record: Record) -> bool:
    if _options_on_risk(record) or _options_on_share(record):
        return True
    return not record.occurrence.bites and not record.has_franchise


def joined(links: Sequence[str]) -> str:
    """The links as a chain. Narrowing with no start of its own follows the last term, with no `on`."""
    *terms, last = links or ["subject"]
    if last.startswith(("where ", "during ")):
        return f"{' on '.join(terms) or 'subject'} {last}"
    return " on ".join([*terms, last])


def _options_on_risk(record: Record) -> bool:
    plain = not record.occurrence.attachment and not record.has_franchise
    return record.risk.bites and plain and (record.reinstatements is None or record.reinstates_risk)


def _options_on_share(record: Record) -> bool:
    proportional = record.type in ("QS", "SS") and len(set(record.scope.values())) == 1
    plain = not (record.risk.bites or record.occurrence.attachment or record.has_franchise)
    return proportional and plain and record.reinstatements is None


def _in_cover(record: Record, source: str | None, tests: Sequence[str]) -> list[str]:
    """The last link of a chain, narrowed to the contract's perils and dates too."""
    if record.perils is not None:
        tests = [_both(_one_of("peril", perils.labels(record.perils)), tests)]
    return _narrowed(source, tests, f"during {record.inception} to {record.expiry}" if record.uses_dates else None)


def _narrowed(source: str | None, tests: Sequence[str], during: str | None = None) -> list[str]:
    link = " ".join(filter(None, [source, f"where {_either(tests)}" if tests else None, during]))
    return [link] if link else []


def _layer(band: LayerTerms) -> str:
    limit = [] if band.limit is None else [money_text(band.limit)]
    return " ".join([*limit, *(["xs", money_text(band.attachment)] if band.attachment else [])])


def _options(record: Record) -> str:
    amounts = {
        "occurrence limit": record.occurrence.limit,
        "aad": record.aggregate.attachment,
        "aal": record.aggregate.limit,
    }
    options = [f"{words} {money_text(amount)}" for words, amount in amounts.items() if amount]
    if record.reinstatements is not None:
        options.append(_reinstatements(record.reinstatements))
    return " with " + " and ".join(options) if options else ""


def _reinstatements(prices: Sequence[Fraction]) -> str:
    tiers = []
    for price, same in groupby(prices):
        count = spec.NumberLiteral(str(len(list(same))))
        tiers.append(spec.ReinstatementTier(count, spec.NumberLiteral(percent_text(price)) if price else None))
    return Writer().option(spec.ReinstatementOption(tuple(tiers)))


def _alternatives(rows: Collection[Filter]) -> list[str]:
    """Tests of which a loss must pass one, with what the rows share said once. No tests: every loss passes."""
    if () in rows:
        return []
    rests: dict[tuple[str, str], list[Filter]] = {}
    for row in rows:
        rests.setdefault(row[0], []).append(row[1:])
    values: dict[tuple[str, tuple[str, ...]], list[str]] = {}
    for (field, value), rest in rests.items():
        spellings = filter(None, [float_id(value), quoted(value)])
        values.setdefault((field, tuple(_alternatives(rest))), []).extend(spellings)
    return [_both(_one_of(field, each), rest) for (field, rest), each in values.items()]


def _one_of(column: str, values: Sequence[str]) -> str:
    return f"{column} = {values[0]}" if len(values) == 1 else f"{column} in ({', '.join(values)})"


def _both(test: str, alternatives: Sequence[str]) -> str:
    if len(alternatives) > 1:
        return f"{test} and ({_either(alternatives)})"
    return " and ".join([test, *alternatives])


def _either(tests: Sequence[str]) -> str:
    return " or ".join(f"({test})" if len(tests) > 1 and " and " in test else test for test in tests)
