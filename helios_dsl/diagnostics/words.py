"""Small pieces of English for messages."""

from collections.abc import Iterable


def nearest(word: str, known: Iterable[str], most: int = 3, cutoff: float = 0.6) -> list[str]:
    """The known words most like this one, whatever their case."""
    from difflib import get_close_matches

    by_folded = {candidate.casefold(): candidate for candidate in known}
    return [by_folded[match] for match in get_close_matches(word.casefold(), by_folded, most, cutoff)]


def did_you_mean(word: str, known: Iterable[str], otherwise: str) -> str:
    matches = nearest(word, known, most=1)
    return f"did you mean `{matches[0]}`?" if matches else otherwise


def listed(items: Iterable[object], last: str = "and", most: int = 12) -> str:
    """`a, b and c`, cut short after `most` items."""
    words = [str(item) for item in items]
    if len(words) > most:
        words[most:] = [f"{len(words) - most:,} more"]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 'es' if noun.endswith('s') else 's'}"
