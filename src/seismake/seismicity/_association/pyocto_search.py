"""PyOcto (Münchmeyer 2024), 0.1.4 or 0.2, with travel-time tables from our own rays."""

import math
import struct
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from seismake.earth._traveltime import first_arrivals
from seismake.seismicity._association.network import Network, SearchVolume

#: Nodes of the travel-time table across one cell of the search, so that interpolation errs far less than a cell.
_NODES_PER_CELL = 16
#: Steps of PyOcto's own locations across one cell. They may be coarse, since each candidate is located again.
_STEPS_PER_CELL = 8
#: Nodes along one side of the table, which bounds its size under a network that is very large for its cells.
_MAX_NODES = 1500


@dataclass(frozen=True, eq=False)
class Candidate:
    """An origin (east, north, depth), the labels of its picks, and the wave that each is taken for."""

    time_s: float
    source_km: np.ndarray
    picks: np.ndarray
    waves: np.ndarray
    #: The number of picks, each counted by how well it fits.
    score: float = 0.0


def candidates(
    picks: pd.DataFrame, network: Network, volume: SearchVolume, scratch: Path | None = None
) -> list[Candidate]:
    """Group picks, which have `site` (a row of the network), `wave` (0 for P, 1 for S) and `time_s`.

    PyOcto reads its table from a file, which lies under `scratch` for the time of the call.
    """
    # An empty table crashes PyOcto 0.1.4.
    if len(picks) < volume.min_picks:
        return []
    import pyocto

    top_km, zero_s = volume.low_km[2], math.floor(picks["time_s"].min())
    table = pd.DataFrame(
        {
            "station": picks["site"].astype(str),
            "phase": np.array(["P", "S"])[picks["wave"]],
            "time": picks["time_s"] - zero_s,
        }
    )
    step_km, times_s = _travel_time_table(network, volume)
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        path = Path(folder, "times")
        # The layout that `VelocityModel1D.create_model` writes: the table's shape and spacing, then P and S times.
        path.write_bytes(struct.pack("iid", *times_s.shape[1:], step_km) + times_s.tobytes())
        model = pyocto.VelocityModel1D(
            path, tolerance=volume.tolerance_s / 2, surface_p_velocity=1.0, surface_s_velocity=1.0
        )
        associator = pyocto.OctoAssociator(
            xlim=(volume.low_km[0], volume.high_km[0]),
            ylim=(volume.low_km[1], volume.high_km[1]),
            zlim=(0.0, volume.high_km[2] - top_km),
            velocity_model=model,
            time_before=float(times_s.max()),
            min_node_size=volume.cell_km,
            min_node_size_location=volume.cell_km / _STEPS_PER_CELL,
            pick_match_tolerance=volume.tolerance_s,
            # Close events are kept apart here; duplicates of one event are found later, by their picks.
            min_interevent_time=0.0,
            n_picks=max(volume.min_picks, 2 * volume.min_p_and_s),
            n_p_picks=max(volume.min_p_and_s, 2),
            n_s_picks=volume.min_p_and_s,
            n_p_and_s_picks=volume.min_p_and_s,
            n_threads=1,
        )
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="pyocto")  # It uses pandas in ways that are being retired.
            events, assigned = associator.associate(table, _stations(network, volume))
    labels, waves, found = picks.index.to_numpy(), picks["wave"].to_numpy(), []
    for number, rows in assigned.groupby("event_idx")["pick_idx"]:
        time_s, *source_km = events.loc[number, ["time", "x", "y", "z"]]
        found.append(Candidate(zero_s + time_s, np.add(source_km, [0, 0, top_km]), labels[rows], waves[rows]))
    return found


def _travel_time_table(network: Network, volume: SearchVolume) -> tuple[float, np.ndarray]:
    """The node spacing, and times by wave, distance and depth to a sensor at the top of the volume."""
    size_km = volume.high_km - volume.low_km
    diagonal_km = math.hypot(*size_km[:2])
    step_km = max(volume.cell_km / _NODES_PER_CELL, max(diagonal_km, size_km[2]) / _MAX_NODES)
    distance_km, depth_km = (step_km * np.arange(math.ceil(km / step_km) + 3) for km in (diagonal_km, size_km[2]))
    top_km = volume.low_km[2]
    rays = first_arrivals(network.rays, [[["P"]], [["S"]]], distance_km[:, None], top_km + depth_km, top_km)
    return step_km, np.ascontiguousarray(rays.time_s, dtype=np.float64)


def _stations(network: Network, volume: SearchVolume) -> pd.DataFrame:
    """PyOcto's stations. A sensor's height above the volume is a delay, that of a ray from a typical source."""
    depth_km = (volume.low_km[2] + volume.high_km[2]) / 2
    actual, tabled = (
        first_arrivals(network.rays, [["P"], ["S"]], network.aperture_km / 4, depth_km, sensor_km).time_s
        for sensor_km in (network.sites_km[:, 2], volume.low_km[2])
    )
    east_km, north_km, _ = network.sites_km.T
    p_delay_s, s_delay_s = actual - tabled
    names = np.arange(len(east_km)).astype(str)
    return pd.DataFrame(
        {"id": names, "x": east_km, "y": north_km, "z": 0.0, "p_residual": p_delay_s, "s_residual": s_delay_s}
    )
