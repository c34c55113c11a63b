"""A study of 100 earthquakes on 50 stations at 1 Hz and 15 periods, from its records to its report.

The target, without the inversion, is 180 CPU seconds and 1 GB. The peer is a plain ObsPy loop that only reads one
event, removes its responses and filters it at each period. Give a smaller number of events for a quick look.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
from _measure import cpu_s, run_cost

from seismake.earth._coordinates import Projection
from seismake.signal._records.response import Response
from seismake.teleseismic._events.event import Origin
from seismake.teleseismic._study.demo import write_records, write_responses, write_tables
from seismake.teleseismic._study.simulation import Wavefield, crustal_model, origin_at, surface_waves, true_velocity_m_s

#: A national network, whose size the target is for.
N_STATIONS = 50
#: A few wavelengths at the periods that feel the Moho.
WIDTH_M = 500e3
#: Latitude and longitude; any would do.
CENTRE = (46.0, 9.0)
#: An ordinary continental crust.
MODEL = crustal_model(33)
#: A broadband seismometer.
SENSOR = Response.seismometer(120, 0.707, 6e8)
#: The periods of the campaign below.
PERIOD_S = np.arange(15, 90, 5)
CAMPAIGN = """\
{waveforms: records, stations: stations.csv, responses: responses,
 teleseismic: {network: {events: events.csv, periods: {min_s: 15, max_s: 85, step_s: 5}, inversion: false}}}
"""


def write_event(folder: Path, stations: pd.DataFrame, number: int) -> Origin:
    random = np.random.default_rng(number)
    origin = origin_at(
        f"e{number:03}", 1.6e9 + 2e5 * number, CENTRE, random.uniform(0, 360), random.uniform(2500, 13_000)
    )
    time_s = origin.time_s + np.arange(7200.0)
    wavefield = Wavefield(random.normal(0, 7), scattering=0.3, noise=0.01, path_moho_km=random.uniform(12, 40))
    places = stations["latitude"].to_numpy(), stations["longitude"].to_numpy()
    counts = surface_waves(origin, *places, MODEL, time_s, wavefield, random, [SENSOR] * N_STATIONS)
    counts[7] *= -1
    write_records(folder, origin.event_id, stations["station"], time_s[0], 1.0, counts)
    return origin


def obspy_event(path: Path) -> None:
    roots = {kind: [complex(*root) for root in getattr(SENSOR, kind)] for kind in ("zeros", "poles")}
    stream = (
        obspy.read(str(path)).detrend("linear").simulate(paz_remove=roots | {"gain": 1, "sensitivity": SENSOR.gain})
    )
    for period_s in PERIOD_S:
        stream.copy().filter("bandpass", freqmin=0.9 / period_s, freqmax=1.1 / period_s, zerophase=True)


def main(n_events: int = 100) -> None:
    latitude, longitude = Projection(*CENTRE).to_degrees(
        *np.random.default_rng(0).uniform(-0.5, 0.5, (2, N_STATIONS)) * WIDTH_M
    )
    names = [f"S{number:02}" for number in range(N_STATIONS)]
    stations = pd.DataFrame({"station": names, "latitude": latitude, "longitude": longitude})
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        campaign, results = folder / "campaign.yaml", folder / "results"
        campaign.write_text(CAMPAIGN)
        origins = [write_event(folder, stations, number) for number in range(n_events)]
        write_tables(folder, stations, origins)
        write_responses(folder, names, [SENSOR] * N_STATIONS)
        cost = run_cost(campaign, results, "--cores", 1)
        print(f"{n_events} events: {cost.cpu_s:.0f} CPU s, {cost.peak_mb:.0f} MB")
        curve = pd.read_csv(results / "teleseismic/network/dispersion.csv").query("method == 'combined' and usable")
        error = abs(curve["velocity_m_s"] / true_velocity_m_s(MODEL, curve["period_s"].to_numpy()) - 1)
        print(f"{len(curve)} of {len(PERIOD_S)} periods usable, worst error {error.max():.2%}")
        write_tables(folder, stations, [*origins, write_event(folder, stations, n_events)])
        print(f"One event more: {run_cost(campaign, results, '--cores', 1).cpu_s:.0f} CPU s")
        peer_s = cpu_s(lambda: obspy_event(folder / "records/e000.mseed"), repeats=2)
        print(f"ObsPy, reading and filtering alone: {peer_s:.1f} CPU s for each event")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
