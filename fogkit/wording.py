"""Lists of things, as they stand in a sentence or a message."""

from collections.abc import Iterable


def joined(words: Iterable[str], last_link: str = "and") -> str:
    """Words as a list in a sentence.

    Example:
        >>> joined(["a", "b", "c"])
        'a, b and c'
        >>> joined(["a", "b"], "or"), joined(["a"]), joined([])
        ('a or b', 'a', '')
    """
    words = list(words)
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} {last_link} {words[-1]}"


def some(values: Iterable[str], most: int = 4) -> str:
    """The first few different values in alphabetical order, each in quotes and cut short if it is long.

    Example:
        >>> some(["walk", "turn", "walk", "sit"], most=2)
        "'sit', 'turn' and 1 more"
    """
    distinct = sorted(set(values))
    shown = ", ".join(repr(value[:60]) for value in distinct[:most])
    return f"{shown} and {len(distinct) - most} more" if len(distinct) > most else shown
