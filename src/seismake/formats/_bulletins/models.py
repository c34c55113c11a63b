"""Velocity models in the forms of Hypoinverse, HYPO71, SEISAN, hypoDD, NonLinLoc, VELEST, HASH, TauP and WIN."""

import itertools
import math
import re
from pathlib import Path

import numpy as np
import pandas as pd

from seismake._core.errors import InputError
from seismake._core.limits import MAX_LAYERS, check_limit
from seismake.formats._bulletins import velest
from seismake.formats._bulletins.builder import NAN, split_lines

#: Depth (km), Vp, Vs (km/s) and density (g/cm³): a layer's top, or a point of a gradient.
Node = tuple[float, float, float, float]
#: A gradient becomes layers whose velocities differ by at most this share. Vertical times are kept exactly.
MAX_GRADIENT_STEP = 0.02
#: A whole-Earth model is cut here: flat layers mean nothing below the deepest earthquakes.
MAX_DEPTH_KM = 700.0
#: From dry soil to the base of the mantle. Numbers outside this range are not a model's Vp in km/s.
_SPEEDS_KM_S = (0.1, 15.0)
_COLUMN_NAME = re.compile(r"\W*(top|depth|thick|vp|vs|vel|speed|dens|rho|q[ps]?\b|[zhd]\b|k?m\b)", re.IGNORECASE)
_DISCONTINUITIES = {"mantle", "moho", "crust", "outer-core", "cmb", "inner-core", "icocb", "iocb"}
_S_MODEL = re.compile(r"(?i)\b(vs|shear|s[- ](wave|vel|model))")
_SEISAN_LAYER = re.compile(r"\s*(\d+\.\d*)\s+(-?\d+\.\d*)(?:\s+(\d+\.\d*))?[\s\d.]*+[NB]?\s*$")


def parse_program_layers(text: str, path: Path) -> pd.DataFrame | None:
    """The layers of a location program's model (top_m, vp_m_s, vs_m_s, density_kg_m3), or None if it is not one."""
    lines = split_lines(text)
    nodes = velest.model_nodes(lines)
    if not nodes and _names_columns(lines):
        return None
    nodes = nodes or (
        _nonlinloc(lines, path) or _hypodd(lines) or _win(lines) or _taup(lines) or _pairs(lines, path) or _deck(lines)
    )
    if not nodes:
        return None
    check_limit(len(nodes), MAX_LAYERS, "layers", path, "Give the model at fewer depths")
    layers = pd.DataFrame(1000 * np.array(nodes), columns=["top_m", "vp_m_s", "vs_m_s", "density_kg_m3"]).round(6)
    if not (layers["top_m"].diff().iloc[1:] > 0).all() or not _are_speeds([node[1] for node in nodes]):
        hint = "List the layers from the top down, each with its Vp in km/s"
        raise InputError("The model's depths do not increase, or a velocity is impossible", path, hint=hint)
    if (layers["vs_m_s"] >= layers["vp_m_s"]).any():
        raise InputError("A layer's Vs is not below its Vp", path, hint="Check the order of the columns")
    return layers


def _names_columns(lines: list[str]) -> bool:
    """Whether the text is a table with a header row, which the table reader takes."""
    for line in itertools.takewhile(lambda line: _numbers(line) is None, lines):
        words = re.sub(r"\(.*?\)|\[.*?\]", " ", line).replace(",", " ").replace(";", " ").split()
        if len(words) >= 2 and line[0] not in "*#" and all(_COLUMN_NAME.match(word) for word in words):
            return True
    return False


def _numbers(line: str) -> list[float] | None:
    try:
        values = [float(word) for word in line.split()]
    except ValueError:
        return None
    return values if values and all(value == 0 or 1e-12 < abs(value) < 1e12 for value in values) else None


def _are_speeds(values: list[float]) -> bool:
    return all(_SPEEDS_KM_S[0] <= value <= _SPEEDS_KM_S[1] for value in values)


def _increase(values: list[float]) -> bool:
    return all(upper <= lower for upper, lower in itertools.pairwise(values))


def _stepped(points: list[Node]) -> list[Node]:
    """Constant layers in place of the linear gradients between points; the last point is the half-space."""
    layers: list[Node] = []
    if not _are_speeds([point[1] for point in points]):
        return points
    for upper, lower in itertools.pairwise(np.array(points)):
        if lower[0] == upper[0]:
            continue
        count = max(1, math.ceil(abs(math.log(lower[1] / upper[1])) / MAX_GRADIENT_STEP))
        for top, base in itertools.pairwise(np.linspace(upper, lower, count + 1)):
            layers.append((top[0], _mean_speed(top[1], base[1]), _mean_speed(top[2], base[2]), (top[3] + base[3]) / 2))
    return [*layers, points[-1]]


def _mean_speed(top: float, base: float) -> float:
    """The constant speed that crosses a linear gradient in the same time."""
    if not (top > 0 and base > 0):
        return NAN
    return top if math.isclose(top, base) else (base - top) / math.log(base / top)


def _nonlinloc(lines: list[str], path: Path) -> list[Node]:
    """`LAYER depth Vp gradient Vs gradient density gradient`."""
    rows = []
    for place, line in enumerate(lines, 1):
        if line.split()[:1] == ["LAYER"] and re.match(r"\s*LAYER\s+[-\d.]", line):
            values = _numbers(line.partition("#")[0].replace("LAYER", ""))
            if values is None or len(values) < 5:
                hint = "Write 'LAYER depth Vp gradient Vs gradient density gradient'"
                raise InputError("This layer cannot be read", path, f"line {place}", hint)
            rows.append([*values, 0.0, 0.0][:7])
    points: list[Node] = []
    for row, below in itertools.zip_longest(rows, rows[1:]):
        for down_km in (0.0, below[0] - row[0]) if below else (0.0,):
            vp, vs, density = (row[column] + down_km * row[column + 1] for column in (1, 3, 5))
            points.append((below[0] if down_km else row[0], vp, vs if vs > 0 else NAN, density or NAN))
    return _stepped(points) if points else []


def _hypodd(lines: list[str]) -> list[Node]:
    """hypoDD.inp: a line of tops and one of Vp, after `NLAY RATIO` or before a line of ratios."""
    if not any(line.startswith("*") for line in lines):
        return []
    rows = [values for line in lines if (values := _numbers(line))]
    rows = [values[:-1] if values[-1] == -9 else values for values in rows]
    for index in range(len(rows) - 2, -1, -1):
        tops, speeds = rows[index : index + 2]
        if not tops or len(tops) != len(speeds) or not _increase(tops) or tops[0] > 0 or not _are_speeds(speeds):
            continue
        before, after = rows[index - 1] if index else [], rows[index + 2] if index + 2 < len(rows) else []
        ratios = before[1:] * len(tops) if len(before) == 2 and before[0] == len(tops) else after
        if len(ratios) == len(tops) and all(1 < ratio < 10 for ratio in ratios):
            return [(top, vp, vp / ratio, NAN) for top, vp, ratio in zip(tops, speeds, ratios, strict=True)]
    return []


def _win(lines: list[str]) -> list[Node]:
    """HYPOMH's structure: a trial origin; N and a name; N + 2 velocities; N + 1 thicknesses; four uncertainties."""
    if (
        len(lines) < 4
        or len(_numbers(lines[0]) or []) != 3
        or not (named := re.match(r"\s*(\d{1,3})\s+\S+\s*$", lines[1]))
    ):
        return []
    count, values = int(named[1]), _numbers(" ".join(lines[2:])) or []
    speeds, thicknesses = values[: count + 2], values[count + 2 : 2 * count + 3]
    if len(values) != 2 * count + 7 or not _are_speeds(speeds):
        return []
    depths = [0.0, *itertools.accumulate(thicknesses)]
    return _stepped([(depth, vp, vp / math.sqrt(3), NAN) for depth, vp in zip(depths, speeds, strict=True)])


def _taup(lines: list[str]) -> list[Node]:
    """A .nd or .tvel file: points of depth, Vp, Vs and density, with the names of discontinuities between."""
    bare = [text for line in lines if (text := line.partition("#")[0].strip()) and text not in _DISCONTINUITIES]
    rows = [_numbers(line) for line in bare]
    body = [row for row in (rows[2:] if rows[:2] == [None, None] else rows) if row is None or row[0] <= MAX_DEPTH_KM]
    points = [(row[0], row[1], row[2] or NAN, row[3]) for row in body if row and 4 <= len(row) <= 6]
    if len(points) < 2 or len(points) != len(body) or points[0][0] > 0:
        return []
    depths, speeds = [point[0] for point in points], [point[1] for point in points]
    return _stepped(points) if _increase(depths) and _are_speeds(speeds) else []


def _pairs(lines: list[str], path: Path) -> list[Node]:
    """Hypoinverse's `Vp top` lines under a title, or HASH's `depth Vp` points."""
    titles = " ".join(line for line in lines if re.search("[A-Za-z]{2}", line))
    lines = [line for line in lines if line.strip() and not line.startswith(("#", "*"))]
    rows = [_numbers(line) or _numbers(f"{line[:5]} {line[5:]}") for line in lines]
    rows = rows[1:] if rows and len(rows[0] or []) != 2 else rows
    if not rows or any(row is None or len(row) != 2 for row in rows):
        return []
    first, second = ([row[column] for row in rows if row] for column in (0, 1))
    is_model = (second[0] <= 0 and _are_speeds(first)) or (first[0] <= 0 and _are_speeds(second))
    if is_model and _S_MODEL.search(titles) and not re.search(r"(?i)\b(vp|p)\b", titles):
        cause = "The title speaks of S velocities, but the one velocity of a Hypoinverse or HASH model is taken as Vp"
        raise InputError(cause, path, hint="Give a table with the columns top_km,vs_km_s")
    if second[0] <= 0 and _are_speeds(first):
        nodes = [(top, vp, NAN, NAN) for vp, top in zip(first, second, strict=True)]
        # Only the name tells Hypoinverse's gradient models from its layered ones.
        return _stepped(nodes) if path.suffix.lower() == ".crt" else nodes
    if first[0] <= 0 and _are_speeds(second):
        return _stepped([(depth, vp, NAN, NAN) for depth, vp in zip(first, second, strict=True)])
    return []


def _deck(lines: list[str]) -> list[Node]:
    """The model of a HYPO71 deck or a STATION0.HYP: `Vp top [Vs]` cards, a blank line, a control card with Vp/Vs."""
    starts = (
        index
        for index, line in enumerate(lines)
        if (index == 0 or not lines[index - 1].strip()) and (card := _SEISAN_LAYER.match(line)) and float(card[2]) == 0
    )
    if (start := next(starts, None)) is None:
        return []
    cards = [_SEISAN_LAYER.match(line) for line in itertools.takewhile(str.strip, lines[start:])]
    control = "".join(lines[start + len(cards) + 1 :][:1])
    ratio = (_numbers(control[15:20]) or [NAN])[0]
    if not all(cards) or not 1 < ratio < 10:
        return []
    return [
        (float(card[2]), float(card[1]), float(card[3] or 0) or float(card[1]) / ratio, NAN) for card in cards if card
    ]
