"""`phase_velocity` beside disba: speed, agreement, and lost roots. Also checks that the kernels are vectorised.

Set NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES=+avx2,+fma to measure a CPU without AVX-512.
"""

import re

import disba
import numba
import numpy as np
from _measure import cpu_s

from seismake.earth import phase_velocity
from seismake.earth._dispersion import bracket, secular
from seismake.earth._model import Floats

#: The band of a typical survey of a site.
FREQUENCY_HZ = np.geomspace(50, 2, 40)
#: disba's own default for the step of its root search.
DEFAULT_STEP_KM_S = 0.005
#: A step 250 times finer, at which disba serves as the truth.
FINE_STEP_KM_S = 0.00002


def random_models(count: int, shuffled: bool) -> Floats:
    """Six layers as (thickness | Vp | Vs | density, model, layer), over the fastest of them."""
    random = np.random.default_rng(0)
    vs = np.sort(random.uniform(120, 1200, (count, 6)))
    if shuffled:
        vs[:, :5] = random.permuted(vs[:, :5], axis=1)
    return np.array(
        [
            random.uniform(2, 20, vs.shape),
            vs * random.uniform(1.7, 3, vs.shape),
            vs,
            random.uniform(1700, 2300, vs.shape),
        ]
    )


def disba_curves(models: Floats, step_km_s: float) -> Floats:
    """Dunkin's method; NaN for a model on which it raises."""
    curves = np.full((models.shape[1], len(FREQUENCY_HZ)), np.nan)
    for curve, model in zip(curves, models.transpose(1, 0, 2) / 1000, strict=True):
        try:
            curve[:] = 1000 * disba.PhaseDispersion(*model, algorithm="dunkin", dc=step_km_s)(1 / FREQUENCY_HZ).velocity
        except disba.DispersionError:
            continue
    return curves


def ours(models: Floats) -> Floats:
    return phase_velocity(models[0], models[1], models[2], models[3], FREQUENCY_HZ)


def speed() -> None:
    models = random_models(2000, shuffled=False)
    difference = abs(ours(models) / disba_curves(models, DEFAULT_STEP_KM_S) - 1)
    # In turns, so that both meet the same load on the machine.
    pairs = [(cpu_s(lambda: ours(models), 5), cpu_s(lambda: disba_curves(models, DEFAULT_STEP_KM_S))) for _ in range(3)]
    our_us, their_us = 1e6 * np.min(pairs, axis=0) / models.shape[1]
    print(f"2,000 six-layer models, 40 frequencies: {our_us:.1f} µs a curve; disba {their_us:.0f} µs")
    print(f"  {their_us / our_us:.0f} times as fast; greatest difference {100 * np.nanmax(difference):.5f}%")


def lost_roots() -> None:
    models = random_models(300, shuffled=True)
    found, default = ours(models), disba_curves(models, DEFAULT_STEP_KM_S)
    # One frequency at a time disba starts from below, and cannot be led astray by the root before.
    differ = ~(abs(default / found - 1) < 1e-3)
    fine = default.copy()
    for model, point in np.argwhere(differ):
        solver = disba.PhaseDispersion(*models[:, model] / 1000, dc=FINE_STEP_KM_S)
        fine[model, point] = 1000 * solver(1 / FREQUENCY_HZ[[point]]).velocity[0]
    print("300 models with shuffled layers; where the two differ, disba at a step of 0.02 m/s decides:")
    for name, curves in (("disba", default), ("seismake", found)):
        failed, off = np.isnan(curves).any(axis=1).sum(), (abs(curves / fine - 1) > 0.01).any(axis=1).sum()
        print(f"  {name}: {failed} failed, {off} silently over 1% off")


def vector_instructions() -> None:
    lane, work = numba.float64[::1], numba.float64[::1]
    for kernel, signature in (
        (secular._cross_layer, (lane, work, numba.int64)),
        (secular._add_rayleigh_layer, (lane, work, numba.int64)),
        (secular._add_love_layer, (lane, work, numba.int64)),
        (bracket.advance, (work, numba.int64, numba.int64, numba.float64)),
    ):
        # A cached kernel has no assembly to show.
        dispatcher: numba.core.dispatcher.Dispatcher = kernel  # type: ignore[assignment]
        fresh = numba.jit(signature, **dispatcher.targetoptions)(dispatcher.py_func)
        packed = re.findall(
            r"(?:mul|div|sqrt|add\d*)pd.*%([xyz]mm)|f(?:mul|div|mla)\s+v\d+\.(2d)", fresh.inspect_asm(signature)
        )
        widest = max(("".join(match) for match in packed), default="none")
        print(f"{kernel.__name__}: {len(packed)} packed arithmetic instructions, widest register {widest}")


if __name__ == "__main__":
    speed()
    lost_roots()
    vector_instructions()
