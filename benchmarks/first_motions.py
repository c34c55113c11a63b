"""First motions that are read rightly and wrongly, when clear ones of `ncedc` are buried in other records' noise.

The truth is the sign of a swing that stands 15 times above the noise just after the analyst's pick. Each such record is
tried as it is, three times slower like a larger earthquake, and at 40 Hz.
"""

import warnings

import numpy as np
import obspy
import pandas as pd
from _measure import field_case
from scipy import signal

from seismake.seismicity import pick
from seismake.signal._records.record import Record
from seismake.signal._spectral.filters import band_pass

RATE_HZ = 100.0
#: Samples before the analyst's pick, and in all.
BEFORE, LENGTH = 600, 1000
#: The peak of the first half second over the noise, drawn evenly in its logarithm.
HEIGHTS = 5, 200
REPEATS = 4


def filtered(samples: np.ndarray) -> np.ndarray:
    return band_pass(samples, RATE_HZ, 1, 22)


def onsets_and_noise() -> tuple[list[tuple[np.ndarray, int]], list[np.ndarray]]:
    case, onsets, noise = field_case("ncedc"), [], []
    for row in pd.read_csv(case / "reference" / "picks.csv").query("phase == 'P'").itertuples():
        (trace,) = obspy.read(case / "records" / row.record).select(component="Z")
        at, samples = round((obspy.UTCDateTime(row.time) - trace.stats.starttime) * RATE_HZ), trace.data.astype(float)
        if at > LENGTH + 50 and np.mean(np.diff(quiet := samples[at - LENGTH - 50 : at - 50]) == 0) < 0.2:
            noise.append((quiet - quiet.mean()) / filtered(quiet)[200:].std())
        wave = samples[at - BEFORE : at - BEFORE + LENGTH]
        swing = (filtered(wave) / max(filtered(wave)[300 : BEFORE - 20].std(), 1e-9))[BEFORE - 3 : BEFORE + 8]
        sign = int(np.sign(swing[np.argmax(abs(swing) > 3)]))
        if (sign * swing[: np.argmax(np.r_[sign * swing < -3, True])]).max(initial=0) > 15:
            onsets.append((wave - wave[: BEFORE - 20].mean(), sign))
    return onsets, noise


def buried(random: np.random.Generator, wave: np.ndarray, noise: np.ndarray, kind: str) -> Record:
    if kind == "slower":
        wave = signal.resample_poly(wave, 3, 1, window=("kaiser", 10))[2 * BEFORE : 2 * BEFORE + LENGTH]
    height = np.exp(random.uniform(*np.log(HEIGHTS)))
    samples = noise + height * wave / abs(filtered(wave)[BEFORE : BEFORE + 50]).max()
    if kind == "40 Hz":
        return Record("XX.A..BHZ", 0.0, 40.0, signal.resample_poly(samples - samples[0], 2, 5))
    return Record("XX.A..HHZ", 0.0, RATE_HZ, samples)


def main() -> None:
    warnings.filterwarnings("ignore", "Nothing was found")
    random, (onsets, noise) = np.random.default_rng(0), onsets_and_noise()
    for kind in ("as recorded", "slower", "40 Hz"):
        read = []
        for wave, sign in onsets * REPEATS:
            picks = pick([buried(random, wave, noise[random.integers(len(noise))], kind)])
            near = picks[(picks["phase"] == "P") & (abs(picks["time_s"] - BEFORE / RATE_HZ) < 0.5)]
            read += [sign * polarity for polarity in near["polarity"][:1]]
        print(f"{kind:12} {len(read)} picks: {read.count(1)} right, {read.count(-1)} wrong")


if __name__ == "__main__":
    main()
