"""The f-k step on the WGHS C50 record, against ObsPy's `array_processing`.

SEISMAKE_FIELD_DATA=... python benchmarks/fk.py [FREQUENCIES]

Both beamformers get the same vertical records, windows, bands and slowness grid, and find one peak for each window
and band. Ours is timed from the samples on, and also refines each peak off the grid.
"""

import sys
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
from _measure import cpu_s, field_case
from obspy.core.util import AttribDict
from obspy.signal.array_analysis import array_processing

from seismake.microtremor._array.spectra import HALF_BAND
from seismake.microtremor._fk.beam import Form, Scanner
from seismake.signal._spectral.spectra import cross_matrix, segment_spectra

#: A power of two at 100 Hz, so that ObsPy pads nothing and both have the same Fourier bins.
WINDOW_S = 20.48
#: The grid reaches down to 125 m/s, below the site's slowest wave.
MAX_SLOWNESS_S_KM = 8.0
#: ObsPy's peaks stay on the grid, so it needs a step as fine as this: 4 % at 250 m/s.
STEP_S_KM = 0.16
#: About the band that this array resolves.
BAND_HZ = (4.0, 12.0)


def read_c50(case: Path) -> tuple[obspy.Stream, np.ndarray]:
    stream = obspy.read(str(case / "c50" / "*")).select(component="Z").sort()
    stream.trim(max(trace.stats.starttime for trace in stream), min(trace.stats.endtime for trace in stream))
    table = pd.read_csv(case / "c50.csv").set_index("station")
    position_m = table.loc[[trace.stats.station for trace in stream], ["x_m", "y_m"]].to_numpy()
    for trace, (x_m, y_m) in zip(stream, position_m, strict=True):
        trace.stats.coordinates = AttribDict({"x": x_m / 1000, "y": y_m / 1000, "elevation": 0.0})
    return stream, position_m


def obspy_velocities(stream: obspy.Stream, frequency_hz: float) -> np.ndarray:
    grid = dict.fromkeys(("sll_x", "sll_y"), -MAX_SLOWNESS_S_KM) | dict.fromkeys(("slm_x", "slm_y"), MAX_SLOWNESS_S_KM)
    band = {"frqlow": frequency_hz * (1 - HALF_BAND), "frqhigh": frequency_hz * (1 + HALF_BAND)}
    span = {"stime": stream[0].stats.starttime + 0.01, "etime": stream[0].stats.endtime - 0.02}
    options = {"sl_s": STEP_S_KM, "prewhiten": 0, "semb_thres": -1e9, "vel_thres": -1e9, "coordsys": "xy"}
    return 1000 / array_processing(stream, WINDOW_S, 0.5, **grid, **band, **span, **options)[:, 4]


def our_velocities(stream: obspy.Stream, position_m: np.ndarray, frequencies_hz: np.ndarray) -> list[np.ndarray]:
    rate_hz, count = stream[0].stats.sampling_rate, min(len(trace) for trace in stream)
    size = round(WINDOW_S * rate_hz)
    samples = np.array([trace.data[:count] for trace in stream], np.float32)
    spectra = segment_spectra(samples, size, rate_hz, size // 2).swapaxes(0, 1)
    velocities_m_s = []
    for frequency_hz in frequencies_hz:
        first, last = (round(frequency_hz * (1 + side * HALF_BAND) * WINDOW_S) for side in (-1, 1))
        omega = 2 * np.pi * frequency_hz
        scanner = Scanner(position_m, omega * MAX_SLOWNESS_S_KM / 1000, omega * STEP_S_KM / 1000)
        wavenumber, _ = scanner.peaks(Form(cross_matrix(spectra[..., first : last + 1]), inverse=False), 1)
        velocities_m_s.append(omega / np.hypot(*wavenumber[:, 0].T).clip(1e-9))
    return velocities_m_s


def main() -> None:
    case = field_case("wghs")
    stream, position_m = read_c50(case)
    frequencies_hz = np.geomspace(*BAND_HZ, int(sys.argv[1]) if len(sys.argv) > 1 else 10)
    theirs: list[np.ndarray] = []
    obspy_s = cpu_s(lambda: theirs.extend(obspy_velocities(stream, frequency_hz) for frequency_hz in frequencies_hz))
    ours_s = cpu_s(lambda: our_velocities(stream, position_m, frequencies_hz), repeats=3)
    ours = our_velocities(stream, position_m, frequencies_hz)
    difference = np.median([abs(np.median(a) / np.median(b) - 1) for a, b in zip(ours, theirs, strict=True)])
    side = round(2 * MAX_SLOWNESS_S_KM / STEP_S_KM) + 1
    print(f"{len(frequencies_hz)} bands, {len(ours[0])} windows, {side}² slownesses")
    print(f"ObsPy {obspy_s:.1f} CPU s, seismake {ours_s:.3f} CPU s: {obspy_s / ours_s:.0f} times faster")
    print(f"Their median velocities differ by a median of {difference:.1%}", flush=True)


if __name__ == "__main__":
    main()
