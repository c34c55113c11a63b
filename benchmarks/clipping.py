"""How often clipping before the anti-alias filter is found, in real earthquakes that are clipped here."""

import numpy as np
import obspy
import scipy.signal
from _measure import field_case

from seismake.signal._quality.clipping import clipped_samples

#: The wave is clipped at this many times its record's rate.
OVERSAMPLING = 4
#: About the span of an amplitude reading, of which a quarter lies before the peak.
WINDOW_S = 4.0
LINEAR = scipy.signal.firwin(161, 0.9 / OVERSAMPLING, window=("kaiser", 9))
CAUSAL = scipy.signal.minimum_phase(np.convolve(LINEAR, LINEAR), n_fft=16384)


def windows(case: str) -> list[np.ndarray]:
    """The samples round each record's peak."""
    found = []
    for path in sorted(path for path in (field_case(case) / "records").rglob("*") if path.is_file()):
        for trace in obspy.read(path):
            samples, count = trace.data - np.median(trace.data), round(WINDOW_S * trace.stats.sampling_rate)
            first = max(abs(samples).argmax() - count // 4, 0)
            found += [samples[first : first + count]] if samples.any() else []
    return found


def recorded(samples: np.ndarray, share: float, taps: np.ndarray) -> np.ndarray:
    """As a digitiser with this filter records a wave that was cut off at a share of its peak."""
    fine = scipy.signal.resample_poly(samples, OVERSAMPLING, 1)
    rail = share * abs(fine).max()
    return np.convolve(fine.clip(-rail, rail), taps)[::OVERSAMPLING]


def main() -> None:
    for case in "kumamoto", "ncedc":
        sound = windows(case)
        trials = {"as recorded": sound} | {
            f"{name} at {share}": [recorded(samples, share, taps) for samples in sound]
            for name, taps in (("linear phase", LINEAR), ("causal", CAUSAL))
            for share in (0.5, 0.25, 0.1)
        }
        for name, records in trials.items():
            found = np.mean([len(clipped_samples(samples)) > 0 for samples in records])
            print(f"{case}, {name}: {found:.1%} of {len(records)} are called clipped")


if __name__ == "__main__":
    main()
