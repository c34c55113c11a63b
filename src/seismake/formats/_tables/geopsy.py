"""The text forms of Geopsy and dinver, which name no columns, and the CSV of swprepost."""

import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from seismake._core.errors import InputError
from seismake._core.findings import warn_of_input
from seismake._core.usage import Use, note_columns
from seismake.earth._model import LayeredModel
from seismake.formats._tables import columns as known
from seismake.formats._tables.notes import MAX_NOTE_CHARACTERS, MeaningError, Note
from seismake.formats._tables.wave_labels import UNCLEAR, USUAL, named_in
from seismake.formats._text import plain, quoted

#: A greater number is no slowness in s/m, but may be a velocity in km/s or a slowness in s/km.
_MAX_SLOWNESS_S_M = 0.04
#: Geopsy 3 gives an error as a factor from 1 to this, which stands for half the velocity.
_MAX_ERROR_FACTOR = 1.75
#: A smaller number is no density in kg/m³, so the model is some other program's, in km/s and g/cm³.
_MIN_DENSITY_KG_M3 = 100.0
_CURVE_COLUMNS = (
    "frequency_hz",
    "slowness_s_m",
    "the error",
    "the weight, of which 0 leaves a point out",
    "the validity",
)
_MODEL = re.compile(r"Layered model (\d+): value=(\d+(?:\.\d*)?(?:e[-+]?\d+)?)")
_OTHER_AXES = re.compile(r"(?i)\b(period|wavelength|ellipticity|autocorr\w*|wavenumber)|s/km")
#: A line that is no comment and ends in a fraction is no title; nor is one that begins as a spreadsheet's error.
_DAMAGED_ROW = re.compile(r'^(?!"?#).*\d[.,]\d+(e[-+]?\d+)?(\W+\d+){0,4}\W*$|^"?#(DIV/0|N/A|VALUE|NUM|REF|NAME)')
_COMMENT_HINT = "Put a comment such as `# love 0` or `# rayleigh 1` above each curve"


class _Block(NamedTuple):
    """Rows of numbers with their lines, and the comments that stand just above them."""

    notes: list[Note]
    lines: list[int]
    rows: list[list[float]]


def parse_curves(text: str, path: Path) -> pd.DataFrame | None:
    """A dinver target or the output of gpdc, as `read_curve` gives it but unsorted; None if the text is neither.

    Rows are a frequency and a slowness in s/m, and may go on with an error, a weight and a validity.
    """
    blocks = _blocks(text)
    if not blocks or not _are_curves(blocks):
        return None
    if len({found[1] for block in blocks for note in block.notes if (found := _MODEL.search(note.text))}) > 1:
        raise MeaningError("These are the curves of several models", path, hint="Keep those of one")
    width, curves = len(blocks[0].rows[0]), []
    for block, labels in zip(blocks, _labels(blocks, path), strict=True):
        for line, row in zip(block.lines, block.rows, strict=True):
            if len(row) != width:
                cause = f"There are {len(row)} values here, and {width} in the first row"
                raise MeaningError(cause, path, f"line {line}", "Check that the file is whole")
        curves.append(pd.DataFrame(block.rows).assign(line=block.lines, **labels))
    rows = pd.concat(curves, ignore_index=True)
    _refuse_second_curve(rows, path)
    curve = pd.DataFrame({"frequency_hz": rows[0], "velocity_m_s": 1 / rows[1]})
    curve["sigma_m_s"] = curve["velocity_m_s"] * _error_shares(rows, path) if width > 2 else np.nan
    unused = (rows[list(range(3, width))] == 0).any(axis=1)
    if unused.all():
        raise MeaningError("Every point has a weight or a validity of 0", path, hint="Delete those two columns")
    if unused.any():
        cause = f"{unused.sum()} of the points have a weight or a validity of 0, and are left out"
        warn_of_input("row_incomplete", cause, path, f"line {rows['line'][unused].iloc[0]}")
    note_columns(
        path, {f"column {n}": Use(True, f"read as {name}") for n, name in enumerate(_CURVE_COLUMNS[:width], 1)}
    )
    return curve.join(rows[["wave", "mode"]])[~unused]


def parse_model(text: str, path: Path) -> pd.DataFrame | None:
    """A layered model as `read_layers` gives it, or None if the text is not one. Of several, that of least misfit.

    A model is its number of layers, and a row for each: thickness, Vp, Vs, density, and perhaps two quality factors.
    """
    blocks = _blocks(text) or []
    rows = [(line, row) for block in blocks for line, row in zip(block.lines, block.rows, strict=True)]
    if len(rows) < 2 or len(rows[0][1]) != 1 or len(rows[1][1]) not in (4, 6) or rows[1][1][3] < _MIN_DENSITY_KG_M3:
        return None
    starts = [index for index, (_, row) in enumerate(rows) if len(row) == 1]
    models = [_layers(rows[start:end], path) for start, end in itertools.pairwise([*starts, len(rows)])]
    misfits = [float(found[2]) for block in blocks for note in block.notes if (found := _MODEL.search(note.text))]
    best = int(np.argmin(misfits)) if len(misfits) == len(models) else 0
    if len(models) > 1:
        cause = f"Of {len(models)} models, the first with the least misfit is read"
        warn_of_input("model_chosen", cause, path, f"line {rows[starts[best]][0]}", "To use another, give it alone")
    if any(len(row) == 6 for _, row in rows):
        note_columns(path, dict.fromkeys(["column 5", "column 6"], Use(False, "quality factors are not used")))
    return models[best]


def curve_files(curves: pd.DataFrame) -> dict[str, bytes]:
    """Points with `wave`, `mode`, `frequency_hz`, `velocity_m_s` and `sigma_m_s`, in each program's form, by file name.

    Errors are factors, as Geopsy 3 takes them. A point without one has the factor 1, and in swprepost's CSV a 0.
    """
    files, gpdc = {}, ""
    for wave, points in reversed(list(curves.sort_values("frequency_hz", kind="stable").groupby("wave"))):
        gpdc += f"# Layered model 0: value=0\n# {points['mode'].nunique()} {str(wave).title()} dispersion mode(s)\n"
        gpdc += "# Measured, not computed\n"
        for mode, curve in points.groupby("mode"):
            frequency_hz, velocity_m_s, sigma_m_s = (
                curve[["frequency_hz", "velocity_m_s", "sigma_m_s"]].fillna(0).T.values
            )
            share = np.minimum(sigma_m_s / velocity_m_s, 0.5)
            factor = (1 + share + 1 / (1 - share)) / 2
            gpdc += f"# Mode {mode}\n" + _rows(" ", frequency_hz, 1 / velocity_m_s)
            files[f"dinver_{wave}_{mode}.txt"] = f"# {wave} {mode}\n" + _rows(
                "\t", frequency_hz, 1 / velocity_m_s, factor
            )
            files[f"swprepost_{wave}_{mode}.csv"] = (
                f"#1 potential descriptions:,,\n#{wave} {mode},,\n"
                "#Frequency (Hz),Velocity (m/s),Velocity Standard Deviation (m/s)\n"
            ) + _rows(",", frequency_hz, velocity_m_s, sigma_m_s)
    return {name: text.encode() for name, text in (files | {"geopsy_curves.txt": gpdc}).items() if text}


def models_text(models: Sequence[LayeredModel]) -> str:
    """Models as gpdc and swprepost read them. Each has a misfit of 0, since none is to be preferred."""
    return "".join(
        f"# Layered model {number}: value=0\n{len(model)}\n"
        + _rows(" ", np.append(np.diff(model.top_m), 0), *model.columns[1:], digits=6)
        for number, model in enumerate(models, 1)
    )


def _rows(separator: str, *columns: np.ndarray, digits: int = 9) -> str:
    return "".join(separator.join(f"{value:.{digits}g}" for value in row) + "\n" for row in zip(*columns, strict=True))


def _blocks(text: str) -> list[_Block] | None:
    """None if there is anything but comments and numbers, apart from titles above them all."""
    blocks = [_Block([], [], [])]
    for line, content in enumerate(map(plain, text.split("\n")), 1):
        if not content.strip(',;"') or content.startswith("```"):
            continue
        if (row := _numbers(content)) is not None:
            blocks[-1].lines.append(line)
            blocks[-1].rows.append(row)
        elif _DAMAGED_ROW.search(content[:MAX_NOTE_CHARACTERS]) or (
            blocks[0].rows and not content.lstrip('"').startswith("#")
        ):
            return None
        else:
            blocks += [_Block([], [], [])] * bool(blocks[-1].rows)
            blocks[-1].notes.append(Note(line, content[:MAX_NOTE_CHARACTERS]))
    return [block for block in blocks if block.rows]


def _numbers(line: str) -> list[float] | None:
    line = line.partition("#")[0].replace('"', " ").strip(" \t,;")
    # A comma is a decimal mark where something else parts the numbers.
    marks = "." not in line and re.search(r"\d,\d", line) and re.search(r"\d[\s;]+[-\d]", line)
    try:
        row = [float(word) for word in re.split(r"[\s,;]+", line.replace(",", ".") if marks else line)]
    except ValueError:
        return None
    return row if all(abs(value) < 1e12 for value in row) else None


def _are_curves(blocks: list[_Block]) -> bool:
    rows = [row for block in blocks for row in block.rows]
    return (
        1 < len(rows[0]) <= len(_CURVE_COLUMNS)
        and all(1e-5 <= row[0] <= 1e5 for row in rows)
        and all(1 / known.SPEEDS_M_S[1] <= row[1] <= _MAX_SLOWNESS_S_M for row in rows if len(row) == len(rows[0]))
        and not any(_OTHER_AXES.search(note.text) for block in blocks for note in block.notes)
    )


def _labels(blocks: list[_Block], path: Path) -> Iterator[dict[str, Any]]:
    """Each block's wave and mode: the last that a comment names, else what the file's name does, else the usual."""
    stated: dict[str, Any] = {}
    for block in blocks:
        labels = {}
        for label, usual in USUAL.items():
            for note in block.notes:
                stated[label] = _one(label, note, path, stated.get(label))
            if (value := stated.get(label)) is None:
                value = _one(label, Note(0, path.stem), path, usual)
                if value not in (usual, "group"):
                    cause = f"No comment gives the {label}, so it is taken to be {value}, as in the file's name"
                    warn_of_input("label_assumed", cause, path, hint=_COMMENT_HINT)
            labels[label] = value
        if labels.pop("type") == "group":
            raise MeaningError("These are group slownesses", path, hint="Give phase slownesses, which can be inverted")
        yield labels


def _one(label: str, note: Note, path: Path, default: Any) -> Any:
    # gpdc counts its modes in a line that names none.
    found = named_in(label, note._replace(text=re.sub(r"mode\(s\)", "", note.text)))
    if len(found) > 1 or UNCLEAR in found:
        cause = f"{note.shown if note.line else f'The name {quoted(path.name)}'} leaves the {label} of the points open"
        raise MeaningError(cause, path, note.place if note.line else None, _COMMENT_HINT)
    return next(iter(found), default)


def _refuse_second_curve(rows: pd.DataFrame, path: Path) -> None:
    """Geopsy saves all curves of a plot one after another, without their modes."""
    for _, curve in rows.groupby(["wave", "mode"]):
        steps = np.sign(np.diff(curve[0]))
        if (back := steps == -(np.sign(steps.sum()) or 1)).any():
            place = f"line {curve['line'].iloc[back.argmax() + 1]}"
            raise MeaningError("The frequencies start again, as for a second curve", path, place, _COMMENT_HINT)


def _error_shares(rows: pd.DataFrame, path: Path) -> np.ndarray:
    """One standard deviation over the velocity, from Geopsy 3's factor or Geopsy 2's deviation of the slowness.

    Each is undone as swprepost makes it: the mean of the changes of slowness at one deviation to either side.
    """
    error = rows[2].where(rows[2] != 0).to_numpy()
    if (error >= 1).any():
        wrong, share = (error < 1) | (error > _MAX_ERROR_FACTOR), error - np.hypot(error - 1, 1)
    else:
        ratio = error / rows[1].to_numpy()
        wrong, share = (ratio < 0) | (ratio > 1), (np.hypot(1, 2 * ratio) - 1) / (2 * ratio)
    if wrong.any():
        cause = (
            f"The error {error[wrong][0]:g} is neither a factor a little over 1 nor a deviation in s/m like the rest"
        )
        hint = "Name the columns, as in frequency_hz,slowness_s_m,sigma_percent"
        raise MeaningError(cause, path, f"line {rows['line'][wrong].iloc[0]}", hint)
    return np.where(share > 0, share, np.nan)


def _layers(rows: list[tuple[int, list[float]]], path: Path) -> pd.DataFrame:
    (first_line, (count,)), *layers = rows
    if count != len(layers) or not layers:
        cause = f"This model should have {count:g} layers, and has {len(layers)}"
        raise InputError(cause, path, f"line {first_line}", "Check that the file is whole")
    for line, row in layers:
        if not (
            len(row) in (4, 6)
            and (row[0] > 0 or line == layers[-1][0])
            and known.SPEEDS_M_S[0] <= row[2] < row[1] <= known.SPEEDS_M_S[1]
            and row[3] >= _MIN_DENSITY_KG_M3
        ):
            hint = "Give its thickness in m, Vp and a lower Vs in m/s, and density in kg/m³"
            raise InputError("This is no possible layer", path, f"line {line}", hint)
    table = pd.DataFrame([row[:4] for _, row in layers], columns=["top_m", "vp_m_s", "vs_m_s", "density_kg_m3"])
    return table.assign(top_m=table["top_m"].shift(fill_value=0).cumsum().round(9))
