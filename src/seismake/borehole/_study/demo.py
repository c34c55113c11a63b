"""The borehole demo: the Ebino well of 1968, with one sensor at the surface and one lowered further each night."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from seismake._core.time import DAY_S, day_of, day_start_s, iso
from seismake.borehole._study.simulation import Quake, ground_motion, misoriented
from seismake.earth._model import LayeredModel
from seismake.earth._sh import resonance_hz
from seismake.signal._records.record import Record
from seismake.simulate._comparison import Comparison
from seismake.simulate._miniseed import write_miniseed

#: Takahashi and Suzuki's P delays, 5 ms to 8.8 m and 14 ms to 35 m, in a Poisson solid that is weathered down to 9 m.
COLUMN = LayeredModel.from_columns(top_m=[0, 9], vp_m_s=[1800, 2900], density_kg_m3=[2000, 2400])
#: Enough to give each resonance a width that the fit can recover.
DAMPING = 0.03
#: Each night's depth, and the sensor's misorientation in degrees, which is arbitrary when it hangs on a cable.
NIGHTS = ((2.0, 20.0), (4.7, -65.0), (8.8, 140.0), (21.5, 5.0), (35.0, -100.0))
#: Enough for limits from the scatter between events, and few enough for a quick demo.
EVENTS_PER_NIGHT = 24
#: Which night's which event is too large for the recorder.
CLIPPED = 2, 10
#: Fast enough for the resonance of the weathered layer, at 30 Hz.
RATE_HZ = 200.0
#: 22:00 in Japan, in the year of the swarm.
_FIRST_NIGHT_S = day_start_s("1968-04-01") + 13 * 3600
#: Each earthquake has this long to itself, with noise before it and room for its coda.
_SLOT_S = 50.0
#: A 16-bit recorder.
_FULL_SCALE_COUNTS = 32767
_CAMPAIGN = """\
# Five nights in a 35 m well. The deep sensor's depth on each is in the station table.
waveforms: records
stations: stations.csv

borehole:
  demo:
    log: log.csv
"""


def write_campaign(folder: Path) -> None:
    """Continuous three-component records of five nights, the station table, the log and the campaign file."""
    (folder / "records").mkdir()
    rows = ["network,station,location,x_m,y_m,depth_m,start,end", "XX,EBINO,00,0,0,0,,"]
    for night, (depth_m, misorientation_deg) in enumerate(NIGHTS):
        start_s = _FIRST_NIGHT_S + night * DAY_S
        top, deep = _night(night, depth_m)
        records = [
            Record(f"XX.EBINO.{location}.EH{direction}", start_s, RATE_HZ, _counts(samples))
            for location, motion, directions in (
                ("00", top, "ZNE"),
                ("10", misoriented(deep, misorientation_deg), "Z12"),
            )
            for direction, samples in zip(directions, motion, strict=True)
        ]
        write_miniseed(records, folder / "records" / f"{day_of(start_s)}.mseed")
        rows.append(f"XX,EBINO,10,0,0,{depth_m:g},{iso(start_s - 3600)},{iso(start_s + 8 * 3600)}")
    (folder / "stations.csv").write_text("\n".join(rows) + "\n", encoding="utf-8")
    COLUMN.to_frame().round().to_csv(folder / "log.csv", index=False)
    (folder / "campaign.yaml").write_text(_CAMPAIGN, encoding="utf-8")


def _counts(samples: np.ndarray) -> np.ndarray:
    return np.rint(samples).clip(-_FULL_SCALE_COUNTS, _FULL_SCALE_COUNTS).astype(np.int32)


def _night(night: int, depth_m: float) -> np.ndarray:
    """Counts as (sensor, ZNE, sample): an earthquake in each slot, on noise that fades with depth."""
    rng = np.random.default_rng(night)
    slot = round(_SLOT_S * RATE_HZ)
    # Wind and traffic make short surface waves, which die out within some metres; the amplifier's hiss does not.
    level = np.hypot(5.0 * np.exp(-np.array([0, depth_m]) / 6), 0.6)
    motion = rng.normal(size=(2, 3, EVENTS_PER_NIGHT * slot)) * level[:, None, None]
    for index in range(EVENTS_PER_NIGHT):
        peak = 90_000.0 if (night, index) == CLIPPED else 10 ** rng.uniform(2.6, 3.8)
        quake = Quake(rng.uniform(0.5, 1), rng.uniform(0.3, 1.5), rng.uniform(20, 40), peak, rng.uniform(0.8, 1.4))
        first = index * slot + round(rng.uniform(12, 30) * RATE_HZ)
        waves = ground_motion(COLUMN, DAMPING, [0, depth_m], quake, RATE_HZ, round(16 * RATE_HZ), rng)
        motion[..., first : first + waves.shape[-1]] += waves
    return motion


def compare(results: Path) -> list[Comparison]:
    """The demo's answers beside the column that made the records."""
    folder = results / "borehole" / "demo"
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    depths = pd.read_csv(folder / "depths.csv").set_index(["component", "depth_m"])
    rows = [Comparison("Earthquakes", str(summary["n_events"]), str(len(NIGHTS) * EVENTS_PER_NIGHT))]
    for component, wave in (("horizontal", "S"), ("vertical", "P")):
        for top_m, bottom_m in ((0, 8.8), (8.8, 35)):
            measured_s = depths["delay_s"][component, bottom_m] - (depths["delay_s"][component, top_m] if top_m else 0)
            true_s = COLUMN.delay_s(bottom_m, wave) - COLUMN.delay_s(top_m, wave)
            speeds = (f"{(bottom_m - top_m) / time_s:.0f} m/s" for time_s in (measured_s, true_s))
            rows.append(Comparison(f"V{wave.lower()}, {top_m:g} to {bottom_m:g} m", *speeds))
    for depth_m in (8.8, 35):
        resonances_hz = depths["f0_hz"]["horizontal", depth_m], resonance_hz(COLUMN, depth_m, DAMPING)
        rows.append(Comparison(f"Resonance above {depth_m:g} m", *(f"{f0_hz:.1f} Hz" for f0_hz in resonances_hz)))
    headlines = {headline["label"]: headline["value"] for headline in summary["headlines"]}
    rows.append(Comparison("Break of slope", headlines.get("Break of slope", "none"), f"{COLUMN.top_m[1]:g} m"))
    return [*rows, Comparison("Damping", headlines.get("Damping", "none"), f"{DAMPING:.1%}")]
