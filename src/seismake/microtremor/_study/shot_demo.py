"""The demo's site with shots: a sledgehammer at both ends of 24 geophones, one of them wired the wrong way round."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from seismake.earth._model import LayeredModel
from seismake.microtremor._shots.line import geophone_name
from seismake.simulate._blows import blow, write_blow
from seismake.simulate._comparison import Comparison

#: Topsoil and sand over gravel. The rows are the layers' tops, Vp, Vs and density.
GROUND = LayeredModel(*np.array([[0, 3, 9], [280, 420, 1600], [140, 210, 360], [1700, 1800, 1950]], float))
REVERSED_M = 14.0

_RECEIVER_M = 2.0 * np.arange(24)
_SOURCES_M = (-8.0, 54.0)
_BLOWS = 3
_RATE_HZ = 500.0
#: The noise, as a share of the nearest trace's peak.
_NOISE = 0.002


def write_shots(folder: Path, rng: np.random.Generator) -> None:
    """A SEG-2 file for each blow. The blows differ in strength and in their trigger's lag."""
    folder.mkdir(exist_ok=True)
    gains = rng.uniform(0.7, 1.3, len(_RECEIVER_M)) * np.where(_RECEIVER_M == REVERSED_M, -1, 1)
    for position, source_m in enumerate(_SOURCES_M):
        clean = gains[:, None] * blow(GROUND, abs(_RECEIVER_M - source_m), _RATE_HZ)
        for number in range(position * _BLOWS + 1, (position + 1) * _BLOWS + 1):
            samples = rng.uniform(0.7, 1.3) * np.roll(clean, rng.integers(-3, 4), axis=1)
            samples += _NOISE * rng.standard_normal(clean.shape)
            write_blow(folder / f"{number}.dat", samples, _RATE_HZ, source_m, _RECEIVER_M)


def compare_shots(study: Path) -> list[Comparison]:
    """The Vs of the top 10 m, and the reversed geophone."""
    vs, low, high = pd.read_csv(study / "vs_averages.csv").set_index("depth_m").loc[10].iloc[:3]
    findings = json.loads((study / "summary.json").read_text())["findings"]
    dropped = [name for each in findings if each["code"] == "traces_dropped" for name in each["subjects"]]
    return [
        Comparison("Hammer: Vs10", f"{vs:.0f} m/s ({low:.0f} to {high:.0f})", f"{GROUND.average_vs_m_s(10):.0f} m/s"),
        Comparison("Hammer: traces left out", ", ".join(dropped) or "none", geophone_name("rayleigh", REVERSED_M)),
    ]
