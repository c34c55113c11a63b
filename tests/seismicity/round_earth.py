"""Regional bulletins in a spherical crust and mantle, by rays and distances that share no code with the locator."""

import numpy as np
import pandas as pd
from obspy.geodetics import gps2dist_azimuth

from .straight_rays import earthquakes, network

RADIUS_KM = 6371.0
CRUST = pd.DataFrame({"top_m": [0, 20e3, 35e3], "vp_m_s": [5800.0, 6500, 8040], "vs_m_s": [3360.0, 3750, 4470]})


def chord_s(speed_km_s, distance_km, depth_km):
    """The straight ray, which is Pg or Sg from a source in the top layer."""
    return abs(RADIUS_KM * np.exp(1j * distance_km / RADIUS_KM) - (RADIUS_KM - depth_km)) / speed_km_s


def mantle_s(speeds_km_s, tops_km, distance_km, depth_km):
    """The ray that turns under the Moho, from a source in the top layer: chords that keep r sin(i) / v."""
    conrad, moho = RADIUS_KM - np.asarray(tops_km[1:])
    turning = moho - np.linspace(0, 8, 200) ** 2
    upper, lower, mantle = speeds_km_s
    angle = time_s = 0.0
    legs = (RADIUS_KM, conrad, upper, 1), (RADIUS_KM - depth_km, conrad, upper, 1), (conrad, moho, lower, 2)
    for high, low, speed, count in (*legs, (moho, turning, mantle, 2)):
        closest = turning * (speed / mantle)
        far, near = np.sqrt(high**2 - closest**2), np.sqrt(low**2 - closest**2)
        angle += count * (np.arctan2(far, closest) - np.arctan2(near, closest))
        time_s += count * (far - near) / speed
    return np.interp(distance_km / RADIUS_KM, angle, time_s, left=np.inf)


def bulletin(random, n_stations=8, radius_km=300.0, n_events=20, unlike=0.0, later=0.5):
    """Picks with their `true_name`, stations and events.

    A station reads its first P, and its first S or, as often as `later`, only Sg; and half as often Pg as well. With
    `unlike`, the Earth's velocities differ from `CRUST` by that share, each path's by half as much, and the Moho's
    depth by five times as much.
    """
    stations, events = network(random, n_stations, radius_km), earthquakes(random, n_events, 0.7 * radius_km)
    events = events.assign(depth_km=random.uniform(2, 18, n_events), time_s=1.7e9 + 900.0 * np.arange(n_events))
    speeds = CRUST[["vp_m_s", "vs_m_s"]].to_numpy().T / 1000 * (1 + unlike * random.normal(size=3))
    tops_km, rows = [0, 20, 35 * (1 + 5 * unlike * np.clip(random.normal(), -2, 2))], []
    for event in events.itertuples():
        for site in stations.itertuples():
            way_km = gps2dist_azimuth(event.latitude, event.longitude, site.latitude, site.longitude)[0] / 1000
            stretch = 1 + unlike / 2 * random.normal()
            for phase, own, error_s in zip("PS", speeds, (0.1, 0.3), strict=True):
                times_s = {"g": chord_s(own[0], way_km, event.depth_km)}
                times_s["n"] = mantle_s(own, tops_km, way_km, event.depth_km)
                read = {min(times_s, key=times_s.get)}
                if random.random() < (later if phase == "S" else later / 2):
                    read = {"g"} if phase == "S" else read | {"g"}
                for letter in sorted(read):
                    time_s = event.time_s + stretch * times_s[letter] + random.normal(0, error_s)
                    rows.append((event.event_id, site.station, phase, phase + letter, time_s, error_s, way_km))
    columns = ["event_id", "station", "phase", "true_name", "time_s", "uncertainty_s", "way_km"]
    return pd.DataFrame(rows, columns=columns), stations, events
