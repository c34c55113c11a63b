"""Bulletins in a half-space, by straight rays and ObsPy's distances, which share no code with the locator."""

import numpy as np
import pandas as pd
from obspy.geodetics import gps2dist_azimuth

VP_KM_S = 6.0
SPEEDS_KM_S = {"P": VP_KM_S, "S": VP_KM_S / 1.73}
KM_PER_DEGREE = 111.1


def _degrees(east_km, north_km, latitude, longitude):
    east_deg = east_km / KM_PER_DEGREE / np.cos(np.radians(latitude))
    return {"latitude": latitude + north_km / KM_PER_DEGREE, "longitude": longitude + east_deg}


def network(random, count=10, radius_km=15.0, latitude=46.0, longitude=11.0):
    """Stations S0, S1 and so on, in a rough spiral from the middle outwards."""
    angle = 2.4 * np.arange(count) + random.uniform(0, 7) + random.normal(0, 0.3, count)
    distance_km = radius_km * np.sqrt((np.arange(count) + random.uniform(0.1, 0.9, count)) / count)
    places = _degrees(distance_km * np.sin(angle), distance_km * np.cos(angle), latitude, longitude)
    return pd.DataFrame({"station": [f"S{number}" for number in range(count)], **places})


def earthquakes(random, count=12, spread_km=3.0, depth_km=7.0, east_km=0.0, latitude=46.0, longitude=11.0):
    """Events in a cube, five minutes apart."""
    east, north, down = random.uniform(-spread_km, spread_km, (3, count))
    return pd.DataFrame(
        {"event_id": [str(number) for number in range(count)], "time_s": 1.7e9 + 300.0 * np.arange(count)}
        | _degrees(east_km + east, north, latitude, longitude)
        | {"depth_km": depth_km + down}
    )


def picks_of(random, events, stations, error_s=0.03, phases="PS"):
    """Picks with their true `travel_s`, and their `path_km`."""
    rows = []
    for event in events.itertuples():
        for site in stations.itertuples():
            metres = gps2dist_azimuth(event.latitude, event.longitude, site.latitude, site.longitude)[0]
            path_km = np.hypot(metres / 1000, event.depth_km)
            for phase in phases:
                travel_s = path_km / SPEEDS_KM_S[phase]
                time_s = event.time_s + travel_s + random.normal(0, error_s)
                rows.append((event.event_id, site.station, phase, time_s, travel_s, path_km))
    return pd.DataFrame(rows, columns=["event_id", "station", "phase", "time_s", "travel_s", "path_km"])


def misses_km(catalog, events):
    """East, north and down from each true hypocentre to the catalogue's."""
    found = catalog.set_index("event_id").loc[events["event_id"]]
    north, east, down = (found[name].to_numpy() - events[name] for name in ("latitude", "longitude", "depth_km"))
    return np.column_stack([east * KM_PER_DEGREE * np.cos(np.radians(events["latitude"])), north * KM_PER_DEGREE, down])
