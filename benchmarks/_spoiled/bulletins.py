"""Picks and amplitudes of 12 earthquakes at 7 to 12 stations, by straight rays. Half are relocated with a `dt.cc`."""

import itertools
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pyproj import Proj

from _spoiled.case import START_S, Case

_EVENTS = 12
_KM = Proj(proj="aeqd", lat_0=40, lon_0=20, ellps="WGS84", units="km")
_VELOCITIES_KM_S = {"P": 6.0, "S": 6.0 / 1.73}


class Campaign(Case):
    def __init__(self, random: np.random.Generator) -> None:
        super().__init__(random, settings={"model": _VELOCITIES_KM_S["P"]})
        number = np.arange(random.integers(7, 13))
        place = (
            random.uniform(12, 30)
            * np.sqrt((number + 0.3) / len(number))
            * np.exp(1j * (2.4 * number + random.normal(0, 0.3, len(number))))
        )
        station_km = np.column_stack([place.real, place.imag, -random.uniform(0, 1, len(number))])
        self.true_km = random.normal(random.uniform([-3, -3, 5], [3, 3, 10]), 0.7, (_EVENTS, 3))
        self.magnitude, self.names = random.uniform(1, 3, _EVENTS), np.array([f"S{each}" for each in number])
        distance_km = np.linalg.norm(self.true_km[:, None] - station_km, axis=2)
        self.travel_s = {phase: distance_km / velocity for phase, velocity in _VELOCITIES_KM_S.items()}
        # Hutton and Boore's law.
        log_mm = self.magnitude[:, None] - 1.11 * np.log10(distance_km / 100) - 0.00189 * (distance_km - 100) - 3
        self.origin_s = START_S + 600.0 * np.arange(_EVENTS)
        rows = [
            (
                str(event + 1),
                self.names[station],
                phase,
                self.origin_s[event] + travel_s[event, station] + random.normal(0, sigma_s),
                10 ** random.normal(log_mm[event, station], 0.15) if phase == "S" else np.nan,
            )
            for (phase, travel_s), sigma_s, share in zip(self.travel_s.items(), (0.03, 0.06), (0.95, 0.7), strict=True)
            for event, station in zip(*np.nonzero(random.random(distance_km.shape) < share), strict=True)
        ]
        self.picks = pd.DataFrame(rows, columns=["event_id", "station", "phase", "time", "amplitude"])
        longitude, latitude = _degrees(station_km)
        self.stations = pd.DataFrame(
            {
                "station": self.names,
                "latitude": latitude,
                "longitude": longitude,
                "elevation_m": -1000 * station_km[:, 2],
            }
        )
        #: What the true differential times are multiplied by, or None without them.
        self.correlation_scale = 1.0 if random.random() < 0.5 else None
        self.skipped_share = 0.0

    def at_some_stations(self, max_count: int = 3) -> pd.Series:
        count = self.random.integers(1, max_count + 1) if self.random.random() < 0.5 else 1
        return self.picks["station"].isin(self.random.choice(self.names, count, replace=False))

    def save(self, folder: Path) -> None:
        self.tables |= {"stations": self.stations, "picks": self.picks.assign(time=_dates(self.picks["time"]))}
        if self.correlation_scale:
            longitude, latitude = _degrees(self.true_km[:, :2] + self.random.normal(0, 0.3, (_EVENTS, 2)))
            events = {"time": _dates(self.origin_s), "latitude": latitude, "longitude": longitude}
            self.tables["events"] = pd.DataFrame({"event_id": np.arange(_EVENTS) + 1} | events)
        super().save(folder)
        if self.correlation_scale:
            (folder / "dt.cc").write_text("\n".join(self._correlation_lines(self.correlation_scale)))
            self.settings["relocate"] = {"method": "double_difference", "differential_times": f"{folder.name}/dt.cc"}

    def _correlation_lines(self, scale: float) -> list[str]:
        lines = []
        for first, second in itertools.combinations(range(_EVENTS), 2):
            lines.append(f"# {first + 1} {second + 1} 0.0")
            for phase, travel_s in self.travel_s.items():
                dt_s = travel_s[first] - travel_s[second] + self.random.normal(0, 0.004, len(self.names))
                dt_s += self.random.choice([-0.12, 0.12], len(dt_s)) * (
                    self.random.random(len(dt_s)) < self.skipped_share
                )
                lines += [f"{name} {scale * one:.4f} 0.9 {phase}" for name, one in zip(self.names, dt_s, strict=True)]
        return lines

    def error(self, study: Path, summary: dict[str, Any]) -> str:
        """Wrong if a quarter of the events are off by 1 km, or 0.2 km within the cluster, and by twice their errors."""
        for name, tolerance_km in ("catalog", 1.0), ("relocated", 0.2):
            if not (study / f"{name}.csv").exists():
                continue
            events = pd.read_csv(study / f"{name}.csv").query("status == 'located'")
            if events.empty:
                continue
            rows = np.array([int(str(name).split("-")[0]) - 1 for name in events["event_id"]])
            off_km = (
                np.column_stack([*_KM(events["longitude"], events["latitude"]), events["depth_km"]])
                - self.true_km[rows]
            )
            if name == "relocated":
                if (shift_km := np.linalg.norm(np.median(off_km, axis=0))) > 1:
                    return f"the relocated cluster is {shift_km:.2f} km off"
                off_km -= np.median(off_km, axis=0)
            sizes_km = np.column_stack([np.hypot(*off_km.T[:2]), abs(off_km[:, 2])])
            limits_km = np.fmax(tolerance_km, 2 * events[["error_horizontal_km", "error_depth_km"]].to_numpy())
            if (sizes_km > limits_km).any(axis=1).mean() >= 0.25:
                return "{}: {:.2f} km off, and {:.2f} km in depth".format(name, *np.median(sizes_km, axis=0))
            if abs(bias := (events["magnitude"] - self.magnitude[rows]).dropna().median()) > 0.3:
                return f"magnitudes {bias:+.1f} off"
        return ""


def _degrees(place_km: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return _KM(place_km[:, 0], place_km[:, 1], inverse=True)


def _dates(time_s: Any) -> Any:
    return pd.to_datetime(time_s, unit="s").astype("datetime64[ms]")


def another_clock(case: Campaign) -> None:
    case.picks.loc[case.at_some_stations(), "time"] += case.between(0.3, 20, signed=True)


def local_time(case: Campaign) -> None:
    case.picks.loc[case.at_some_stations(), "time"] += 3600 * case.random.choice([-1, 1, 9])


def drifting_clock(case: Campaign) -> None:
    case.picks["time"] += (
        case.at_some_stations() * (case.picks["time"] - START_S) / 7200 * case.between(0.5, 5, signed=True)
    )


def gross_picks(case: Campaign) -> None:
    wrong = case.random.random(len(case.picks)) < case.random.uniform(0.05, 0.25)
    case.picks["time"] += wrong * case.random.normal(0, case.between(1, 30), len(wrong))


def phases_swapped(case: Campaign) -> None:
    rows = case.at_some_stations()
    case.picks.loc[rows, "phase"] = case.picks["phase"][rows].map({"P": "S", "S": "P"})


def events_mixed(case: Campaign) -> None:
    rows = case.at_some_stations()
    case.picks.loc[rows, "event_id"] = (case.picks["event_id"][rows].astype(int) % _EVENTS + 1).astype(str)


def stations_swapped(case: Campaign) -> None:
    rows = case.random.choice(len(case.names), 2, replace=False)
    case.stations.loc[rows, "station"] = case.stations["station"].to_numpy()[rows[::-1]]


def misplaced(case: Campaign) -> None:
    row, column = case.random.integers(len(case.names)), case.random.choice(["latitude", "longitude"])
    case.stations.loc[row, column] += case.between(0.03, 10, signed=True)


def sign_lost(case: Campaign) -> None:
    case.stations.loc[case.random.integers(len(case.names)), "longitude"] *= -1


def degrees_swapped(case: Campaign) -> None:
    """With origins to contradict them: alone, they would be another place on Earth."""
    case.stations[["latitude", "longitude"]] = case.stations[["longitude", "latitude"]].to_numpy()
    case.correlation_scale = case.correlation_scale or 1.0


def stations_unlisted(case: Campaign) -> None:
    rows = case.at_some_stations()
    case.picks.loc[rows, "station"] += "X"


def wrong_vp_vs(case: Campaign) -> None:
    case.settings["vp_vs"] = float(case.random.choice([1.5, 1.6, 1.9, 2.1]))


def wrong_model(case: Campaign) -> None:
    case.settings["model"] = float(case.random.choice([3.5, 4.5, 7.5]))


def amplitudes_in_counts(case: Campaign) -> None:
    case.picks["amplitude"] *= case.between(1e5, 1e7)


def wrong_gain(case: Campaign) -> None:
    case.picks.loc[case.at_some_stations(), "amplitude"] *= case.between(10, 1000) ** case.random.choice([-1, 1])


def correlation_sign(case: Campaign) -> None:
    case.correlation_scale = -1.0


def correlation_in_samples(case: Campaign) -> None:
    case.correlation_scale = 100.0


def cycles_skipped(case: Campaign) -> None:
    case.correlation_scale, case.skipped_share = case.correlation_scale or 1.0, case.random.uniform(0.05, 0.3)


FAULTS = [
    *[another_clock, local_time, drifting_clock, gross_picks, phases_swapped, events_mixed, stations_swapped],
    *[misplaced, sign_lost, degrees_swapped, stations_unlisted, wrong_vp_vs, wrong_model, amplitudes_in_counts],
    *[wrong_gain, correlation_sign, correlation_in_samples, cycles_skipped],
]
