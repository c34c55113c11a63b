"""The one error that stands for bad input."""

import difflib
from collections.abc import Iterable
from os import PathLike


class InputError(ValueError):
    """Input that cannot be used.

    Parameters
    ----------
    cause
        What is wrong.
    file
        The file at fault, if there is one.
    place
        Where in it: a line, a column or a key.
    hint
        How to mend it.
    cure
        Another name for `hint`.

    Examples
    --------
    >>> print(InputError("'abc' is not a number", file="stations.csv", place="line 3", hint="Give x_m in metres"))
    stations.csv, line 3: 'abc' is not a number. Give x_m in metres.
    """

    def __init__(
        self,
        cause: str,
        file: str | PathLike[str] | None = None,
        place: str | None = None,
        hint: str | None = None,
        *,
        cure: str | None = None,
    ) -> None:
        super().__init__(cause, file, place, hint or cure)
        self.cause, self.file, self.place = cause, file, place
        self.hint = self.cure = hint or cure

    def __str__(self) -> str:
        where = ", ".join(str(part) for part in (self.file, self.place) if part)
        what = " ".join(text if text.endswith((".", "?")) else f"{text}." for text in (self.cause, self.hint) if text)
        return f"{where}: {what}" if where else what

    def within(self, file: str | PathLike[str], place: str) -> "InputError":
        """This error, placed in a file unless it names one already."""
        return self if self.file else InputError(self.cause, file, self.place or place, self.hint)


def suggestion(word: str, known: Iterable[str]) -> str:
    """The hint for a misspelt word: the nearest known one, or else all of them."""
    choices = sorted(known)
    near = difflib.get_close_matches(word.lower(), choices, n=1)
    return f"Did you mean '{near[0]}'?" if near else f"Use one of: {', '.join(choices)}"
