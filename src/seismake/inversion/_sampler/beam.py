"""Where a model's modes put the peak of a line's beam.

One blow excites all modes in step, each with the amplitude R √k exp(-ξωr/U), where R is its residue, ξ the damping
ratio and U its group velocity. Along offsets r ± h, a mode whose wavenumber is greater by d adds exp(i d r) sinc(d h)
times that to another's beam. So modes that the line does not resolve make one peak, which swings about them with the
offset, and resolved ones still pull at each other.
"""

import math

from seismake._core.jit import kernel
from seismake.earth._dispersion.modes import HORIZONTAL, MODE_SIZE, MODES, PHASE, SLOWNESS, VERTICAL
from seismake.earth._dispersion.secular import INNER
from seismake.earth._model import Floats
from seismake.inversion._sampler import state as at

#: A mode with less than this share of another's amplitude does not move its peak.
_MIN_AMPLITUDE_SHARE = 0.03
#: A mode may be the one that was seen if it lies within about this share of the peak, beside the beam's own width.
_SEEN_WIDTH = 0.04
#: The modes' real amplitudes depart from the theory's, so their pull is in doubt by this share of its possible size.
_PULL_ERROR = 0.3


@kernel(**INNER)
def predict_peak(modes: Floats, omega: float, damping: float, row: Floats, work: Floats) -> tuple[float, float, float]:
    """The wavenumber of the model's peak that answers to a measured one, or zero; its relative error; and the
    logarithm of its mode's power over the strongest's. `work` is room for two numbers a mode."""
    seen, offset_m, half_m = row[at.PEAK_RAD_M], row[at.OFFSET_M], row[at.HALF_LENGTH_M]
    residue, width2 = HORIZONTAL if row[at.COMPONENT] else VERTICAL, (_SEEN_WIDTH * seen) ** 2 + 4 / half_m**2
    wavenumbers, amplitudes = work, work[MODES:]
    count, chosen, best, strongest = 0, -1, 0.0, 0.0
    while count < MODES and modes[count * MODE_SIZE + PHASE] > 0:
        own = modes[count * MODE_SIZE :]
        wavenumber = wavenumbers[count] = omega / own[PHASE]
        amplitude = own[residue] * math.sqrt(wavenumber) * math.exp(-damping * omega * own[SLOWNESS] * offset_m)
        amplitudes[count], likeness = amplitude, amplitude / (1 + (wavenumber - seen) ** 2 / width2)
        chosen, best = (count, likeness) if likeness > best else (chosen, best)
        count, strongest = count + 1, max(strongest, amplitude)
    if chosen < 0:
        return 0.0, 0.0, 0.0
    beam, slope, size, reach = 1 + 0j, 0j, 1.0, 0.0
    for mode in range(count):
        share = amplitudes[mode] / amplitudes[chosen]
        if mode == chosen or not share > _MIN_AMPLITUDE_SHARE:
            continue
        apart = wavenumbers[mode] - wavenumbers[chosen]
        x, wave = apart * half_m + 1e-4, share * complex(math.cos(apart * offset_m), math.sin(apart * offset_m))
        sinc = math.sin(x) / x
        tilt = 3 * (sinc - math.cos(x)) / x
        beam, slope = beam + wave * sinc, slope + wave * tilt
        size, reach = size + (share * sinc) ** 2, reach + (share * tilt) ** 2
    # One step of Newton's from the mode to the peak, which cannot lie outside its main lobe.
    power = beam.real**2 + beam.imag**2
    pull = (slope.real * beam.real + slope.imag * beam.imag) / (power + 1e-9)
    pull /= math.sqrt(1 + (pull / math.pi) ** 2)
    wavenumber = max(wavenumbers[chosen] + pull / half_m, 0.5 * wavenumbers[chosen])
    doubt = _PULL_ERROR * min(math.sqrt(reach / size), 1.0) / (half_m * seen)
    return wavenumber, doubt, 2 * math.log(amplitudes[chosen] / strongest)
