"""Spoiled bulletins in layered ground, by rays that share no code with the locator: bisection, and head waves."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from obspy.geodetics import gps2dist_azimuth

from .straight_rays import earthquakes, network

TOPS_KM = np.array([-2.0, 1, 4, 8, 13, 30])
UNEVENNESS = 0.02


class Case(NamedTuple):
    picks: pd.DataFrame
    stations: pd.DataFrame
    events: pd.DataFrame
    #: The model to start from, the true Vp and Vs in its layers, and each station's P and S delay.
    start: pd.DataFrame
    true_km_s: np.ndarray
    delays_s: np.ndarray


def first_arrival_s(tops_km, speeds_km_s, distance_km, source_km, sensor_km):
    """In flat layers whose speed grows with depth, from sources below their sensors."""
    edges_km = np.r_[-np.inf, tops_km[1:], np.inf]

    def crossed_km(upper_km, lower_km):
        return np.diff(np.clip(edges_km, upper_km[:, None], lower_km[:, None]), axis=1)

    def leg(thickness_km, slowness):
        sine = np.where(thickness_km > 0, slowness[:, None] * speeds_km_s, 0)
        cosine = np.sqrt(1 - sine**2)
        return (thickness_km * sine / cosine).sum(axis=1), (thickness_km * cosine / speeds_km_s).sum(axis=1)

    up_km = crossed_km(sensor_km, source_km)
    low, high = np.zeros(len(up_km)), (1 - 1e-12) / np.where(up_km > 0, speeds_km_s, 0).max(axis=1)
    for _ in range(36):
        middle = (low + high) / 2
        short = leg(up_km, middle)[0] < distance_km
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    time_s = low * distance_km + leg(up_km, low)[1]
    for top_km, speed in zip(tops_km[1:], speeds_km_s[1:], strict=True):
        above = source_km <= top_km
        down_km = crossed_km(source_km, np.maximum(source_km, top_km))
        reach_km, delay_s = leg((up_km + 2 * down_km) * above[:, None], np.full(len(above), 1 / speed))
        time_s = np.where(above & (reach_km <= distance_km), np.minimum(time_s, distance_km / speed + delay_s), time_s)
    return time_s


def case(random, ground="layers", n_stations=14, n_events=60, radius_km=25.0, outliers=0.04, phases="PS"):
    """A network over `layers` with the start's interfaces, a `gradient`, or a gradient that is also `uneven` by 2%.

    The start is some 10% off. Stations are late by 0.1 s for P, a fifth of the picks are missing, the others' errors
    are not the stated ones, and a share are wrong by up to 2 s, mostly late.
    """
    stations = network(random, n_stations, radius_km).assign(elevation_m=random.uniform(0, 1200, n_stations))
    events = earthquakes(random, n_events, radius_km / 2).assign(depth_km=random.uniform(1.5, 12, n_events))
    tops_km = TOPS_KM if ground == "layers" else np.r_[-2, np.arange(-0.5, 16, 0.5), 18:31:2]
    middle_km = tops_km + np.diff(tops_km, append=32) / 2
    vp = (
        random.uniform(6.1, 6.6) + 0.01 * middle_km - random.uniform(1, 2.2) * np.exp(-middle_km / random.uniform(3, 6))
    )
    speeds = np.array([vp, vp / (random.uniform(1.68, 1.8) + random.uniform(0, 0.12) * np.exp(-middle_km / 4))])
    delays_s = random.normal(0, 0.1, (n_stations, 1)) * [1, 1.75] + random.normal(0, 0.06, (n_stations, 2)) * [0, 1]
    event, station = np.divmod(np.arange(n_events * n_stations), n_stations)
    sources = events[["latitude", "longitude", "depth_km"]].to_numpy()[event]
    sites = np.c_[stations[["latitude", "longitude"]], -stations["elevation_m"] / 1000][station]
    way_km = np.array([gps2dist_azimuth(*a[:2], *b[:2])[0] / 1000 for a, b in zip(sources, sites, strict=True)])
    stretch, by_layer = (1 + UNEVENNESS * mean * (ground == "uneven") for mean in _uneven(random, sources, sites))
    error_s, tables = random.uniform(0.02, 0.06), []
    for wave, phase in enumerate(phases):
        travel_s = stretch * first_arrival_s(tops_km, speeds[wave], way_km, sources[:, 2], sites[:, 2])
        wrong_s = (random.random(len(event)) < outliers) * random.uniform(-0.7, 2, len(event))
        late_s = delays_s[station, wave] + wrong_s + random.normal(0, error_s * (1 + 0.7 * wave), len(event))
        names = {"event_id": events["event_id"].to_numpy()[event], "station": stations["station"].to_numpy()[station]}
        table = pd.DataFrame(names).assign(phase=phase, time_s=events["time_s"].to_numpy()[event] + travel_s + late_s)
        tables.append(table[random.random(len(event)) < 0.8])
    edges_km = np.r_[sites[:, 2].min(), TOPS_KM[1:], 35]
    depths_km = np.linspace(edges_km[:-1], edges_km[1:], 200, endpoint=False)
    true_km_s = 1 / (1 / speeds[:, np.searchsorted(tops_km, depths_km, side="right") - 1]).mean(axis=1) / by_layer
    start_m_s = 1000 * np.array([5.0, 5.4, 5.8, 6.1, 6.4, 6.8]) * (1 + random.choice([-0.1, 0.1]))
    start = pd.DataFrame({"top_m": 1000 * TOPS_KM, "vp_m_s": start_m_s, "vs_m_s": start_m_s / 1.73})
    return Case(pd.concat(tables, ignore_index=True), stations, events, start, true_km_s, delays_s)


def _uneven(random, sources, sites):
    """A random field of unit variance, with wavelengths of about 30 km: its mean along each straight path, and its mean
    where those cross each layer."""
    points_km = np.linspace(sources, sites, 12) * [111, 77, 1]
    waves = np.cos(points_km @ random.normal(0, 0.12, (3, 30)) + random.uniform(0, 2 * np.pi, 30))
    field, layer = waves.sum(axis=2) / np.sqrt(15), np.searchsorted(TOPS_KM, points_km[..., 2].ravel()) - 1
    sums, counts = (np.bincount(layer, weights, len(TOPS_KM)) for weights in (field.ravel(), None))
    return field.mean(axis=0), sums / np.maximum(counts, 1)
