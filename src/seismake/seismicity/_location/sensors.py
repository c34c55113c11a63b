"""Where each pick was made."""

from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from seismake.seismicity._location.ellipsoid import earth_centred_km

SENSOR_COLUMNS = ["station_latitude", "station_longitude", "sensor_depth_km", "ground_depth_km"]
CODES = ["network", "station", "location", "channel"]
#: Rows of a station table that lie closer than this are one site, whichever of them a pick means: the
#: difference in travel time is about a pick's own error.
_SAME_SITE_KM = 0.2


def codes_of(frame: pd.DataFrame) -> pd.DataFrame:
    """The four codes as text, empty where they are not given."""
    return pd.DataFrame({name: frame[name].fillna("").astype(str) if name in frame else "" for name in CODES})


def place_picks(picks: pd.DataFrame, stations: pd.DataFrame) -> pd.DataFrame:
    """The picks with their sensor's latitude and longitude, and its and the ground's depth below sea level (km).

    These are NaN for a station that is not listed, and for a code that could mean either of two sites.
    """
    table = stations.reindex(columns=["latitude", "longitude", "elevation_m", "depth_m", "start_s", "end_s"])
    table = table.astype(float).fillna({"elevation_m": 0, "depth_m": 0, "start_s": -np.inf, "end_s": np.inf})
    latitude, longitude, elevation_m, depth_m, start_s, end_s = table.to_numpy().T
    places = np.column_stack([latitude, longitude, (depth_m - elevation_m) / 1000, 0 - elevation_m / 1000])
    site_km = earth_centred_km(np.radians(latitude), np.radians(longitude))
    listed, shallow_first = codes_of(stations).to_numpy().tolist(), np.argsort(depth_m, kind="stable")
    by_name: dict[str, list[int]] = {}
    for row in shallow_first[np.isfinite(latitude + longitude)[shallow_first]].tolist():
        network, station = listed[row][:2]
        for name in (station, f"{network}{station}", f"{network}.{station}") if network else (station,):
            by_name.setdefault(name, []).append(row)
    placed, time_s = np.full((len(picks), 4), np.nan), picks["time_s"].to_numpy(float)
    for codes, members in codes_of(picks).groupby(CODES).indices.items():
        rows = _rows_of(codes, listed, by_name.get(codes[1]) or by_name.get(codes[0] + codes[1], []))
        if len(rows) == 1:
            placed[members] = places[rows[0]]
        elif rows:
            running = (time_s[members, None] >= start_s[rows]) & (time_s[members, None] < end_s[rows])
            running[~running.any(axis=1)] = True
            apart = np.linalg.norm(site_km[rows, None] - site_km[rows], axis=2) > _SAME_SITE_KM
            chosen = running.argmax(axis=1)
            clear = ~(running & apart[chosen]).any(axis=1)
            placed[members[clear]] = places[rows][chosen[clear]]
    return picks.assign(**dict(zip(SENSOR_COLUMNS, placed.T, strict=True)))


def _rows_of(codes: tuple[str, ...], listed: list[list[str]], rows: list[int]) -> list[int]:
    """The rows that a pick may mean: its network must agree, and its location and channel narrow the choice."""
    rows = [row for row in rows if not codes[0] or listed[row][0] in ("", codes[0])]
    for column in 0, 2, 3:
        if codes[column] and len(rows) > 1:
            named = [row for row in rows if fnmatchcase(codes[column], listed[row][column])]
            rows = named or [row for row in rows if not listed[row][column]] or rows
    return rows
