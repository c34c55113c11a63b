"""Which way a table's coordinates count, and from where."""

from typing import Literal, NamedTuple

import numpy as np

from seismake.formats._tables import columns as known
from seismake.formats._tables.notes import COMPASS, DOWN, GROUND, SEA, UP, MeaningError
from seismake.formats._tables.table import Table
from seismake.formats._text import quoted

Datum = Literal["sea level", "the ground"]


class Vertical(NamedTuple):
    """How a vertical coordinate counts. None is what neither its heading nor a note says."""

    up: bool | None
    datum: Datum | None
    #: Whether the sense is spelt out, and does not just follow from a word such as depth.
    explicit: bool


def vertical(table: Table, name: str) -> Vertical:
    """The sense and the datum of a column."""
    if name not in table:
        return Vertical(None, None, False)
    heading = known.words(table.heading(name))
    qualifier = known.words(" ".join(known.QUALIFIER.findall(" ".join(heading))))
    usual = True if {*heading} & {*known.ELEVATION_NAMES.split()} else None if "z" in heading else False
    up, datum = _sense(qualifier), _datum(qualifier)
    for note, names, words in table.statements:
        # `positive down` by itself is about a bare z, or else about the only vertical column.
        general = not names and {"positive", "negative"} & {*words} and (usual is None or table.n_vertical == 1)
        if name not in names and not general:
            continue
        new_up, new_datum = _sense(words), _datum(words)
        if len({up, new_up} - {None}) > 1 or len({datum, new_datum} - {None}) > 1:
            cause = f"{note.shown} contradicts what is said of {quoted(table.heading(name))} elsewhere"
            raise MeaningError(cause, table.path, note.place, "Delete the one that is wrong")
        up, datum = up if new_up is None else new_up, datum or new_datum
    return Vertical(usual if up is None else up, datum, up is not None)


def _sense(words: list[str]) -> bool | None:
    """Whether values grow upward, by the first direction named: `negative above sea level` means that they do not."""
    for index, word in enumerate(words):
        if word in UP or word in DOWN:
            signs = [each for each in words[:index] or words[1:3] if each in ("positive", "negative")]
            return (word in UP) != (signs[-1:] == ["negative"])
    return None


def _datum(words: list[str]) -> Datum | None:
    return next(("sea level" if word in SEA else "the ground" for word in words if word in SEA | GROUND), None)


def refuse_datum(table: Table, name: str, datum: Datum | None, wanted: Datum | None) -> None:
    """Refuse a column that counts from another level than it must."""
    if datum and wanted and datum != wanted:
        cause = f"The column {quoted(table.heading(name))} is said to count from {datum}, but must count from {wanted}"
        raise MeaningError(cause, table.path, hint=f"Convert its values, and say that they count from {wanted}")


def east_north_m(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """x and y as east and north, whichever way the notes say that they point: a surveyor's x is often north."""
    pointing = {"x_m": "e", "y_m": "n"}
    for note, names, words in table.statements:
        axes, sides = [name for name in names if name in pointing], [COMPASS[word] for word in words if word in COMPASS]
        if len(axes) == len(sides) and all(known.words(table.heading(name))[0] in ("x", "y") for name in axes):
            pointing |= dict(zip(axes, sides, strict=True))
            place = note.place
    if len({side in "ns" for side in pointing.values()}) == 1:
        raise MeaningError("x and y are said to lie along one line", table.path, place, "Name them east_m and north_m")
    along = {side in "ns": table.numbers(name) * (1 if side in "en" else -1) for name, side in pointing.items()}
    return along[False], along[True]


def refuse_other_hemisphere(table: Table, name: str, side: str) -> None:
    """Refuse a latitude or a longitude that only a note says is positive to the south or to the west."""
    pattern = (
        rf"\b{side}\w*( {name[:3]}\w*)?\W+(is |are )?positive|(positive|degrees)\W+(to |the |is )*{side}(?!.*negative)"
    )
    if name in table and table.unit_size(name) > 0 and f"{name}_side" not in table:
        table.refuse_note(
            name, pattern, f"makes {name}s positive to the {side}", f"Call the column {name}_deg_{side[0]}"
        )


def azimuths_deg(table: Table) -> np.ndarray:
    """Clockwise from north."""
    pattern = r"(azimuth|angle|orientation).*((counter|anti).?clockwise|\bccw\b|from (the )?(east|south|x))"
    table.refuse_note("azimuth_deg", pattern, "counts azimuths another way", "Give them clockwise from north")
    return table.numbers("azimuth_deg")
