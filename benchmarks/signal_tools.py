"""Our few hand-written signal tools beside SciPy's, which do the same: the reasons for keeping them."""

import sys

import numpy as np
import scipy.signal
from _measure import command_cost, cpu_s

from seismake.signal._spectral.detrend import detrended

#: One window of one channel at 100 Hz.
WINDOW_SAMPLES = 61_440


def main() -> None:
    counts = np.random.default_rng(0).integers(-1000, 1000, WINDOW_SAMPLES, np.int32)
    ours = cpu_s(lambda: [detrended(counts, np.float32) for _ in range(100)], 5)
    theirs = cpu_s(lambda: [scipy.signal.detrend(counts.astype(np.float32)) for _ in range(100)], 5)
    print(f"Detrending a window: {10 * ours:.3f} ms; SciPy {10 * theirs:.3f} ms, {theirs / ours:.0f} times as long")
    for module in ("scipy.signal", "scipy.stats"):
        without, with_it = (
            min(command_cost(sys.executable, "-c", f"import xarray, scipy.fft{more}").cpu_s for _ in range(3))
            for more in ("", f", {module}")
        )
        print(f"Importing {module} after xarray and scipy.fft: {with_it - without:.2f} s more than {without:.2f} s")


if __name__ == "__main__":
    main()
