"""Lists of stations, channels or events in messages."""

from collections.abc import Iterable

#: More names than this would bury the rest of a message.
MAX_NAMES = 10


def some(names: Iterable[str], max_names: int = MAX_NAMES) -> str:
    """The first few in order of the alphabet, and how many more there are.

    >>> some("LKJIHGFEDCBA")
    'A, B, C, D, E, F, G, H, I, J and 2 more'
    """
    listed = sorted(names)
    more = len(listed) - max_names
    return ", ".join(listed[:max_names]) + (f" and {more} more" if more > 0 else "")
