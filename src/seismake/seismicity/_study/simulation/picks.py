"""Picks of earthquakes whose hypocentres are known."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from seismake.earth._coordinates import destination, distance_azimuth
from seismake.earth._traveltime import first_arrivals
from seismake.seismicity._location.arrays import points_km


def scattered(
    random: np.random.Generator, count: int, radius_km: float, latitude: float, longitude: float
) -> pd.DataFrame:
    """Latitudes and longitudes spread evenly over a disc."""
    azimuth_deg, distance_m = random.uniform(0, 360, count), 1000 * radius_km * np.sqrt(random.uniform(0, 1, count))
    north, east = destination(latitude, longitude, azimuth_deg, distance_m)
    return pd.DataFrame({"latitude": north, "longitude": east})


def random_network(
    random: np.random.Generator, count: int, radius_km: float, latitude: float = 45, longitude: float = 10
) -> pd.DataFrame:
    """Stations on a disc, among hills a fiftieth as high as its radius."""
    stations = scattered(random, count, radius_km, latitude, longitude)
    return stations.assign(
        station=[f"S{i:02}" for i in range(count)], elevation_m=random.uniform(0, 20 * radius_km, count)
    )


def random_events(
    random: np.random.Generator,
    count: int,
    radius_km: float,
    depths_km: tuple[float, float],
    latitude: float = 45,
    longitude: float = 10,
) -> pd.DataFrame:
    """Events in an upright cylinder, ten minutes apart."""
    return scattered(random, count, radius_km, latitude, longitude).assign(
        event_id=[f"e{i}" for i in range(count)],
        time_s=1.6e9 + 600.0 * np.arange(count),
        depth_km=random.uniform(*depths_km, count),
    )


def exact_picks(events: pd.DataFrame, stations: pd.DataFrame, model: pd.DataFrame | float) -> pd.DataFrame:
    """The first P and S of every event at every station, with each ray's distance, azimuth and take-off angle."""
    event, station, wave = np.indices((len(events), len(stations), 2)).reshape(3, -1)
    source, sensor = (
        events.iloc[event],
        stations.reindex(columns=[*{*stations.columns, "elevation_m", "depth_m"}]).iloc[station],
    )
    ends = (frame[name].to_numpy() for frame in (source, sensor) for name in ("latitude", "longitude"))
    distance_m, azimuth_deg, _ = distance_azimuth(*ends)
    phase, sensor_km = (
        np.array(["P", "S"])[wave],
        (sensor["depth_m"].fillna(0) - sensor["elevation_m"].fillna(0)) / 1000,
    )
    ray = first_arrivals(model, phase, distance_m / 1000, source["depth_km"], sensor_km)
    return pd.DataFrame(
        {
            "event_id": source["event_id"].to_numpy(),
            "station": sensor["station"].to_numpy(),
            "phase": phase,
            "time_s": source["time_s"].to_numpy() + ray.time_s,
            "distance_km": distance_m / 1000,
            "azimuth_deg": azimuth_deg,
            "takeoff_deg": ray.takeoff_deg,
        }
    )


def noisy_picks(random: np.random.Generator, picks: pd.DataFrame, p_error_s: float, share: float = 1.0) -> pd.DataFrame:
    """A random share of the picks, with normal errors that they state; those of S are twice those of P."""
    picks = picks.loc[random.uniform(size=len(picks)) < share, ["event_id", "station", "phase", "time_s"]]
    error_s = np.where(picks["phase"] == "S", 2, 1) * p_error_s
    return picks.assign(time_s=picks["time_s"] + random.normal(0, error_s), uncertainty_s=error_s).reset_index(
        drop=True
    )


def with_delays(random: np.random.Generator, picks: pd.DataFrame, sigma_s: float) -> pd.DataFrame:
    """The picks with a normal delay for each station and phase."""
    term = picks.groupby(["station", "phase"], sort=False).ngroup().to_numpy()
    return picks.assign(time_s=picks["time_s"] + random.normal(0, sigma_s, term.max() + 1)[term])


def mislocations_km(catalog: pd.DataFrame, truth: pd.DataFrame) -> np.ndarray:
    """East, north and down from the truth to each row of a catalogue, by event id."""
    true = truth.set_index("event_id").loc[catalog["event_id"]]
    ends = (frame[name].to_numpy() for frame in (true, catalog) for name in ("latitude", "longitude"))
    distance_m, azimuth_deg, _ = distance_azimuth(*ends)
    east, north = distance_m / 1000 * np.array([np.sin(np.radians(azimuth_deg)), np.cos(np.radians(azimuth_deg))])
    return np.column_stack([east, north, catalog["depth_km"].to_numpy() - true["depth_km"].to_numpy()])


def relative_mislocations_km(relocated: pd.DataFrame, truth: pd.DataFrame) -> np.ndarray:
    """Each event's mislocation less its master's or, without one, less the mean of its ten nearest neighbours'."""
    mislocation_km = mislocations_km(relocated, truth)
    if "master" in relocated:
        return mislocation_km - mislocation_km[pd.Index(relocated["event_id"]).get_indexer(relocated["master"])]
    points = points_km(relocated)
    return mislocation_km - mislocation_km[KDTree(points).query(points, 11)[1][:, 1:]].mean(axis=1)


def coverage(catalog: pd.DataFrame, mislocation_km: np.ndarray) -> dict[str, float]:
    """The shares of events whose stated 90% ellipsoid, ellipse and depth interval hold the truth."""
    azimuth, plunge, turn = (np.radians(catalog[f"ellipsoid_{name}_deg"]) for name in ("azimuth", "plunge", "rotation"))
    major = np.column_stack([np.sin(azimuth) * np.cos(plunge), np.cos(azimuth) * np.cos(plunge), np.sin(plunge)])
    level = np.column_stack([np.cos(azimuth), -np.sin(azimuth), 0 * azimuth])
    minor = level * np.cos(turn.to_numpy())[:, None] + np.cross(level, major) * np.sin(turn.to_numpy())[:, None]
    axes = {"major": major, "minor": minor, "intermediate": np.cross(major, minor)}
    solid = sum(
        ((mislocation_km * axis).sum(axis=1) / catalog[f"ellipsoid_{name}_km"]) ** 2 for name, axis in axes.items()
    )
    rotated = (mislocation_km[:, 1] + 1j * mislocation_km[:, 0]) * np.exp(
        -1j * np.radians(catalog["error_azimuth_deg"].to_numpy())
    )
    flat = (rotated.real / catalog["error_horizontal_km"]) ** 2 + (rotated.imag / catalog["error_minor_km"]) ** 2
    inside = {
        "ellipsoid": solid <= 1,
        "ellipse": flat <= 1,
        "depth": abs(mislocation_km[:, 2]) <= catalog["error_depth_km"],
    }
    return {name: float(np.mean(held)) for name, held in inside.items()}
