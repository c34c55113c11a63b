"""What a demo prints."""

from typing import NamedTuple


class Comparison(NamedTuple):
    """One row of answer against truth, as text with units."""

    quantity: str
    answer: str
    truth: str
