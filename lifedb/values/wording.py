"""Small helpers for the text of messages."""

from collections.abc import Sequence


def shortened(items: Sequence[str], first: int, last: int = 0, separator: str = ", ") -> str:
    """The items as one text. A long list keeps its first and last items, with dots for those between.

    >>> shortened([str(year) for year in range(1990, 2020)], first=2, last=1)
    '1990, 1991, ..., 2019'
    """
    if len(items) <= first + last + 1:  # the dots would take the room of the one item that they hide
        return separator.join(items)
    return separator.join([*items[:first], "...", *items[len(items) - last :]])
