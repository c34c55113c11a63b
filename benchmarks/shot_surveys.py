"""Do profiles from shots mean their errors? Seeded random sites and lines, from blows to Vs10 and to named modes.

    python benchmarks/shot_surveys.py [SURVEYS] [FIRST SEED] [EFFORT]

The sites are those of surveys.py, and the blows come from FIELD/hard-sites/wavefield.py, which shares nothing with
seismake. Lines have 12 to 48 geophones and one to four sources. They are spoiled by unequal gains and coupling, errors
of position, noise, a dead trace and a reversed one.
"""

import importlib
import sys
import time

import numpy as np
import pandas as pd
import xarray as xr
from _measure import field_case
from surveys import random_ground, with_misses

from seismake._core.findings import collect_findings
from seismake.earth import LayeredModel
from seismake.earth._model import average_vs_m_s
from seismake.inversion import profile
from seismake.microtremor._profile_in_memory import invert_shots
from seismake.microtremor._settings import MicrotremorStudy
from seismake.microtremor._shots.gather import image_gather
from seismake.microtremor._shots.line import Line

RATE_HZ = 500.0
FIRST_SEED = 3000
DEPTH_M = 10.0
#: The number of geophones and their spacing in metres.
SPREADS = [(24, 2.0), (24, 1.5), (24, 3.0), (48, 1.0), (12, 3.0), (16, 2.5)]
#: A geophone's coupling turns its phase by about this much at 50 Hz, in radians.
COUPLING = 0.15


def random_gathers(model: LayeredModel, random: np.random.Generator) -> list[xr.Dataset]:
    sys.path.append(str(field_case("hard-sites")))
    count, spacing_m = SPREADS[random.integers(len(SPREADS))]
    receiver_m, sources = spacing_m * np.arange(count), random.integers(1, 5)
    ahead_m = random.uniform(2, 20, sources).round()
    sources_m = np.where(np.arange(sources) % 2, receiver_m[-1] + ahead_m, -ahead_m)
    true_m = abs(receiver_m + random.normal(0, 0.03, count) - sources_m[:, None])
    layers = np.column_stack([*model.columns, random.uniform(0.01, 0.04) * np.where(model.vs_m_s < 500, 1, 0.5)])
    blows = importlib.import_module("wavefield").shot(layers, true_m.ravel(), RATE_HZ, 1.5, random.uniform(15, 25))
    blows = blows.reshape(sources, count, -1)
    lag = np.exp(1j * np.outer(random.normal(0, COUPLING, count), np.fft.rfftfreq(blows.shape[2], 50 / RATE_HZ)))
    gains = random.uniform(0.6, 1.4, count)
    gains[random.choice(count, 2, replace=False)] *= [0, -1]
    blows = np.fft.irfft(np.fft.rfft(blows) * lag * gains[:, None])
    blows = blows / abs(blows).max() + random.choice([3e-4, 1e-3, 3e-3]) * random.normal(size=blows.shape)
    lines = [Line("rayleigh", x_m, receiver_m.tolist(), abs(receiver_m - x_m).tolist()) for x_m in sources_m]
    return [image_gather([blow], [0.0], RATE_HZ, line) for blow, line in zip(blows, lines, strict=True)]


def score(seed: int, study: MicrotremorStudy) -> tuple[dict[str, float], pd.DataFrame]:
    model = random_ground(random := np.random.default_rng(seed))
    with collect_findings() as findings:
        gathers, start_s = random_gathers(model, random), time.process_time()
        ensemble, curves = invert_shots(gathers, study)
    doubts = sorted({finding.code for finding in findings if finding.level in ("doubt", "failure")})
    drawn = average_vs_m_s(ensemble["top_m"].to_numpy(), ensemble["vs_m_s"].to_numpy(), DEPTH_M)
    low, middle, high = np.quantile(drawn, [0.05, 0.5, 0.95]) / model.average_vs_m_s(DEPTH_M) - 1
    table, depth_m = profile(ensemble), np.arange(0.05, DEPTH_M, 0.1)
    lower, upper = (np.interp(depth_m, table["depth_m"], table[name]) for name in ("vs_low_m_s", "vs_high_m_s"))
    truth = model.vs_m_s[model.layer_at(depth_m)]
    row = {
        "error": middle,
        "half_width": (high - low) / 2,
        "holds": float(low <= 0 <= high),
        "inside": np.mean((lower <= truth) & (truth <= upper)),
        "dropped": np.mean([np.count_nonzero(gather["fault"]) for gather in gathers]),
        "doubtful": float(bool(doubts)),
        "cpu_s": time.process_time() - start_s,
    }
    layout = f"{seed}: {len(gathers)} × {gathers[0].sizes['receiver']}"
    print(layout, *(f"{name} {value:.3g}" for name, value in row.items()), *doubts, flush=True)
    return row, with_misses(curves, model)


def main(count: str = "24", first_seed: str = str(FIRST_SEED), effort: str = "1") -> None:
    study = MicrotremorStudy.model_validate({"inversion": {"effort": effort}})
    scores = [score(int(first_seed) + number, study) for number in range(int(count))]
    sites, points = pd.DataFrame([row for row, _ in scores]), pd.concat([curves for _, curves in scores])
    error, middle, mean = sites["error"].abs(), sites.median(), sites.mean()
    print(
        f"Vs10: bias {middle['error']:+.1%}, error {error.median():.1%} (worst {error.max():.1%}), band "
        f"±{middle['half_width']:.1%}, which holds the truth at {mean['holds']:.0%}; the profile's at "
        f"{mean['inside']:.0%} of the top 10 m. {sites['doubtful'].sum():.0f} doubtful. {middle['cpu_s']:.0f} CPU s"
    )
    for higher, own in points.groupby(points["mode"] > 0):
        print(
            f"{'Higher modes' if higher else 'Fundamental'}: {len(own)} usable points, median error "
            f"{own['miss'].median():.1%}, {np.mean(own['sigmas'] < 2):.0%} within 2 sigma"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
