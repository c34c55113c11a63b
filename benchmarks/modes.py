"""Six modes of each wave with their shares of the motion, beside disba's velocities of the same modes.

python benchmarks/modes.py
"""

import numpy as np
from _measure import cpu_s
from disba import DispersionError, PhaseDispersion

from seismake.earth._dispersion.modes import MODES, PHASE, surface_modes

#: The bands of a usual array, four to the octave.
FREQUENCY_HZ = np.geomspace(18, 1.6, 15)
#: As loose as the sampler's, which is what the time is wanted for.
TOLERANCE = 4e-3
WAVES = ("rayleigh", "love")


def random_models(count: int, layers: int = 8) -> np.ndarray:
    random = np.random.default_rng(0)
    vs_m_s = np.sort(np.exp(random.uniform(np.log(120), np.log(900), (count, layers))))
    thickness_m = np.sort(random.uniform(2, 15, (count, layers)))
    return np.stack([thickness_m, np.maximum(2 * vs_m_s, 1500), vs_m_s, 1650 + 0.5 * vs_m_s], axis=1)


def by_disba(model: np.ndarray) -> np.ndarray:
    solver, velocity_m_s = PhaseDispersion(*model / 1000, dc=0.001), np.zeros((len(WAVES), len(FREQUENCY_HZ), MODES))
    for wave, mode in np.ndindex(len(WAVES), MODES):
        try:
            found = solver(1 / FREQUENCY_HZ, mode, WAVES[wave]).velocity
        except DispersionError:
            continue
        velocity_m_s[wave, : len(found), mode] = 1000 * found
    return velocity_m_s


def main() -> None:
    models = random_models(200)

    def ours() -> np.ndarray:
        return np.stack([surface_modes(models, FREQUENCY_HZ, love, TOLERANCE) for love in (False, True)], axis=1)

    found, theirs = ours()[..., PHASE], np.array([by_disba(model) for model in models])
    both = (found > 0) & (theirs > 0)
    ours_s, theirs_s = cpu_s(ours, 5) / len(models), cpu_s(lambda: list(map(by_disba, models))) / len(models)
    print(
        f"{np.count_nonzero(found) / len(models):.0f} roots a model: {1e6 * ours_s:.0f} µs with their residues and "
        f"group velocities; disba {1e6 * theirs_s:.0f} µs without, {theirs_s / ours_s:.0f} times as long. "
        f"{np.mean(abs(found[both] / theirs[both] - 1) < 1e-3):.1%} agree within 0.1%."
    )


if __name__ == "__main__":
    main()
