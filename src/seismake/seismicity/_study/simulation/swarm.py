"""The demo's continuous records: twenty minutes of a swarm under Hakusan, across a midnight."""

from pathlib import Path

import numpy as np
import pandas as pd

from seismake._core.time import day_start_s
from seismake.earth._coordinates import distance_azimuth
from seismake.seismicity._study.simulation.picks import random_events
from seismake.seismicity._study.simulation.shaking import SENSOR, seismograms, with_calibration, with_spike
from seismake.signal._records.record import component, station
from seismake.signal._records.response import Response
from seismake.simulate._comparison import Comparison
from seismake.simulate._miniseed import write_miniseed

#: The midnight that the records cross, so that the demo has two days.
_MIDNIGHT_S = day_start_s("1989-08-02")
#: Twenty minutes hold the swarm, and are quick to write and to pick.
_SPAN_S = (_MIDNIGHT_S - 600, _MIDNIGHT_S + 600)
#: The summit of Hakusan, in degrees north.
SUMMIT_LATITUDE = 36.1462
#: And in degrees east.
SUMMIT_LONGITUDE = 136.7723
#: Seconds from midnight, ML, and corner frequency in Hz: one event straddles midnight, and two come 7 s apart.
_SWARM = (
    (-540, 1.9, 10), (-450, 2.6, 8), (-340, 1.3, 11), (-260, 1.8, 2.5), (-150, 1.1, 12), (-8, 2.2, 9),
    (110, 1.6, 10), (117, 1.9, 10), (230, 2.0, 2.5), (330, 1.4, 11), (410, 1.7, 2.2), (500, 2.1, 9),
)  # fmt: skip
#: This lies between the corner frequencies of the swarm's two kinds of event.
_LOW_FREQUENCY_HZ = 4.0
#: An answer further than this from a true origin time is another event: well under the 7 s of the closest pair.
_SAME_EVENT_S = 2.0


def swarm() -> pd.DataFrame:
    """The true events."""
    after_s, magnitude, corner_hz = np.array(_SWARM).T
    events = random_events(np.random.default_rng(1), len(_SWARM), 3, (1, 6), SUMMIT_LATITUDE, SUMMIT_LONGITUDE)
    return events.assign(time_s=_MIDNIGHT_S + after_s, magnitude=magnitude, corner_hz=corner_hz)


def write_study(folder: Path, stations: pd.DataFrame, model: pd.DataFrame | float) -> dict[str, str]:
    """Write records and responses under `folder`, and return the study's keys for them.

    Every third station has a vertical only, one has a gap and one spikes, and all are calibrated at the same time.
    """
    names = list(stations["station"])
    records = seismograms(np.random.default_rng(2), swarm(), stations, model, _SPAN_S)
    records = [record for record in records if component(record.id) == "Z" or station(record.id) not in names[2::3]]
    for record in records:
        record = with_calibration(record, _MIDNIGHT_S + 70, 20_000)
        if station(record.id) == names[1]:
            record = with_spike(with_spike(record, _MIDNIGHT_S - 380, 50_000), _MIDNIGHT_S + 300, -9000, 2)
        gap = station(record.id) == names[3]
        parts = [record.cut(_SPAN_S[0], _MIDNIGHT_S + 180), record.cut(_MIDNIGHT_S + 290, _SPAN_S[1])]
        write_miniseed(parts if gap else [record], folder / "continuous" / "records" / f"{record.id}.mseed")
    (folder / "continuous" / "responses.pz").write_text(
        "".join(poles_and_zeros(record.id, SENSOR) for record in records)
    )
    return {"waveforms": "continuous/records", "responses": "continuous/responses.pz"}


def poles_and_zeros(channel_id: str, response: Response) -> str:
    """A channel's entry in a SAC pole-zero file."""
    codes = zip(("NETWORK", "STATION", "LOCATION", "CHANNEL"), channel_id.split("."), strict=True)
    lines = [*(f"* {name} : {code}" for name, code in codes), "* INPUT UNIT : M"]
    for name, roots in (("ZEROS", response.zeros), ("POLES", response.poles)):
        lines += [f"{name} {len(roots)}", *(f"{real:+.6e} {imaginary:+.6e}" for real, imaginary in roots)]
    return "\n".join([*lines, f"CONSTANT {response.gain:.6e}", ""])


def matched(catalog: pd.DataFrame, truth: pd.DataFrame) -> pd.DataFrame:
    """The true events that were found, each with its row of the catalogue; the truth's columns end in `_true`."""
    located = catalog[catalog["status"] == "located"].sort_values("time_s")
    both = pd.merge_asof(
        truth.add_suffix("_true").sort_values("time_s_true"),
        located,
        left_on="time_s_true",
        right_on="time_s",
        direction="nearest",
        tolerance=_SAME_EVENT_S,
    ).dropna(subset="time_s")
    miss_m, *_ = distance_azimuth(
        *(both[name] for name in ("latitude", "longitude", "latitude_true", "longitude_true"))
    )
    return (
        both.assign(mislocation_km=miss_m / 1000).sort_values("mislocation_km").drop_duplicates("event_id").sort_index()
    )


def compare(study: Path) -> list[Comparison]:
    """The catalogue from the records beside the truth."""
    catalog, truth = pd.read_csv(study / "catalog.csv", dtype={"event_id": str}), swarm()
    since_1970 = pd.to_datetime(catalog["time"], utc=True, format="ISO8601") - pd.Timestamp(0, tz="UTC")
    both = matched(catalog.assign(time_s=since_1970.dt.total_seconds()), truth)
    largest = both.loc[both["magnitude_true"].idxmax()]
    return [
        Comparison(
            "Events found in the records", f"{len(both)}, and {len(catalog) - len(both)} false", f"{len(truth)}"
        ),
        Comparison("Their median epicentre error", f"{both['mislocation_km'].median():.2f} km", "0 km"),
        Comparison("Largest local magnitude", f"{largest['magnitude']:.2f}", f"{largest['magnitude_true']:.2f}"),
        Comparison(
            "Low-frequency events",
            f"{(both['dominant_frequency_hz'] < _LOW_FREQUENCY_HZ).sum()}",
            f"{(truth['corner_hz'] < _LOW_FREQUENCY_HZ).sum()}",
        ),
    ]
