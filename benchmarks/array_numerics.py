"""The two routines of the microtremor analysis that SciPy also has, each in its real use.

    python benchmarks/array_numerics.py

The table of Bessel functions is timed in the SPAC fit, and the non-negative least squares in the ellipticity. Each of
their jobs is a process that needs SciPy for nothing else, so its import counts too.
"""

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from unittest import mock

import numpy as np
from _measure import command_cost, cpu_s
from scipy import linalg, optimize, special

from seismake._core.findings import collect_findings
from seismake._surface_waves.table import usable_curve
from seismake.microtremor._array import ellipticity
from seismake.microtremor._curves import dispersion_curves
from seismake.microtremor._in_memory import Measurement, measure_array
from seismake.microtremor._settings import MicrotremorStudy
from seismake.microtremor._spac import fit, model
from seismake.signal._records.record import Record
from seismake.simulate._deployment import spiral_m, velocity_m_s
from seismake.simulate._noise_field import Mode, noise_field

STUDY = MicrotremorStudy()
#: A usual survey, and a large one.
SENSORS = (9, 30)
#: Holds the band of these layouts.
RATE_HZ = 50.0
#: The fits cost the same for any length of record, so it is short.
DURATION_S = 600


def measure(sensors: int) -> Measurement:
    position_m, modes = spiral_m(sensors), [Mode(velocity_m_s, ellipticity=np.ones_like)]
    motion = noise_field(position_m, modes, RATE_HZ, DURATION_S, np.random.default_rng(1))
    records = [
        Record(f"XX.S{number}..HH{direction}", 0.0, RATE_HZ, samples)
        for number, channels in enumerate(motion)
        for direction, samples in zip("ZNE", channels, strict=True)
    ]
    return measure_array(records, {f"S{number}": place for number, place in enumerate(position_m)}, STUDY)


def scipy_bessel(order: int, argument: np.ndarray) -> np.ndarray:
    return special.j0(argument) if order == 0 else special.jv(order, argument)


def scipy_nonnegative(normal: np.ndarray, target: np.ndarray) -> np.ndarray:
    root = linalg.cholesky(normal)
    return optimize.nnls(root, linalg.solve_triangular(root, target, trans="T"))[0]


def import_cpu_s(module: str) -> float:
    """What a module's import adds to that of xarray, which every such job has."""
    without, with_it = (
        min(command_cost(sys.executable, "-c", f"import {names}").cpu_s for _ in range(3))
        for names in ("xarray", f"xarray, {module}")
    )
    return with_it - without


def compare(sensors: int) -> None:
    found = measure(sensors)
    curve = usable_curve(dispersion_curves(found.picks, STUDY.curves))
    uses: dict[str, tuple[Callable[[], object], AbstractContextManager[object]]] = {
        "SPAC fit": (lambda: fit.spac(found.stack, STUDY.spac), mock.patch.object(model, "bessel", scipy_bessel)),
        "ellipticity": (
            lambda: ellipticity.ellipticity_along([found.stack], curve),
            mock.patch.object(ellipticity, "_nonnegative", scipy_nonnegative),
        ),
    }
    for name, (call, with_scipy) in uses.items():
        ours_s = cpu_s(call, 2)
        with with_scipy:
            theirs_s = cpu_s(call, 2)
        print(f"{name}, {sensors} sensors: {ours_s:.2f} CPU s, with SciPy's routine {theirs_s:.2f}", flush=True)


def main() -> None:
    for sensors in SENSORS:
        with collect_findings():
            compare(sensors)
    for module in ("scipy.special", "scipy.optimize"):
        print(f"import {module}: {import_cpu_s(module):.2f} CPU s")


if __name__ == "__main__":
    main()
