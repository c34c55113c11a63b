"""A compiled test that spares most of a day's thousands of short cuts the search for clipping.

It is apart from that search, so that analyses with few cuts do not pay for starting numba.
"""

import numpy as np

from seismake._core.jit import kernel
from seismake.signal._quality.clipping import AT_EXTREME, BLUNT_RATIO, FOOT, MIN_EQUAL, TOPS, centre_of, sine_width


def may_be_clipped(samples: np.ndarray) -> bool:
    """False only where `clipped_samples` finds none: few samples lie at an extreme, and under two crests are blunt."""
    wave = np.subtract(samples, centre_of(samples), dtype=np.float64)
    for top in TOPS:
        blunt = BLUNT_RATIO * sine_width(top)
        (n_high, blunt_high), (n_low, blunt_low) = (_tops(wave, sign, top, blunt) for sign in (1.0, -1.0))
        if max(n_high, n_low) >= MIN_EQUAL or blunt_high + blunt_low > 1:
            return True
    return False


@kernel
def _tops(wave: np.ndarray, sign: float, top: float, blunt: float) -> tuple[int, int]:
    """On one side, the number of samples at the extreme, and of crests whose top is `blunt` times their flanks."""
    extreme = 0.0
    for i in range(len(wave)):
        extreme = max(extreme, sign * wave[i])
    foot, scale = FOOT * top, sign / extreme
    n_at = n_blunt = 0
    on_top = whole = 0.0
    for i in range(len(wave)):
        before, after = wave[max(i - 1, 0)] * scale, wave[i] * scale
        higher = max(before, after)
        if higher > foot:
            n_at += after >= AT_EXTREME
            per_rise = 1 / (abs(after - before) + 1e-12)
            on_top += min(max(higher - top, 0.0) * per_rise, 1.0)
            whole += min((higher - foot) * per_rise, 1.0)
            if after <= foot:
                n_blunt += on_top > blunt * (whole - on_top)
                on_top = whole = 0.0
    return n_at, n_blunt
