"""Do whole surveys mean their errors? Seeded random sites and layouts, from records to Vs30 and to named modes.

    python benchmarks/surveys.py [wavefield|fundamental] [SURVEYS] [FIRST SEED]

`wavefield` records come from FIELD/hard-sites/wavefield.py, which integrates over wavenumber and shares nothing with
seismake: they hold higher and leaky modes, body waves, damping and near sources. `fundamental` records hold plane waves
of the two fundamental modes alone, so their shares are nothing like those that the inversion expects. Both are spoiled
by unequal gains, sensor noise and errors of position.
"""

import importlib
import sys
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from _measure import field_case

from seismake._core.findings import collect_findings
from seismake.earth import LayeredModel, phase_velocity
from seismake.inversion import profile, summary
from seismake.microtremor._profile_in_memory import invert_array
from seismake.microtremor._settings import MicrotremorStudy
from seismake.microtremor._study.demo import true_curve
from seismake.signal._records.record import Record
from seismake.simulate._noise_field import Mode, noise_field, ring_m

#: Holds the band of these layouts.
RATE_HZ = 50.0
#: The surveys of lower seeds were in view while the method was made.
FIRST_SEED = 2000
#: Sources lie on all sides, and a third of them on one.
SOURCES = 60


class Survey(NamedTuple):
    model: LayeredModel
    layout: str
    records: list[Record]
    positions_m: dict[str, tuple[float, float]]


def random_ground(random: np.random.Generator) -> LayeredModel:
    """Three to six layers. A third of the sites have a stiff layer over a soft one, and a third rock within 40 m."""
    count, kind = random.integers(2, 6), random.integers(3)
    top_m = np.append(0, np.cumsum(np.sort(np.exp(random.uniform(np.log(2), np.log(25), count)))))
    vs = np.exp(random.uniform(np.log(100), np.log(330)) + np.append(0, np.cumsum(random.uniform(0.1, 0.5, count))))
    if kind == 1:
        stiff = random.integers(count - 1)
        vs[stiff] = vs[stiff + 1] * random.uniform(1.3, 2.2)
    vs[-1] = vs.max() * (random.uniform(1.8, 3.5) if kind == 2 else random.uniform(1.15, 1.5))
    vs = vs.clip(max=2400)
    wet = top_m >= random.choice([*top_m[:3], np.inf])
    vp = np.maximum(vs * random.uniform(1.7, 2.1), 1500 * wet)
    return LayeredModel(top_m, vp, vs, np.minimum(1650 + 0.5 * vs, 2600) * random.uniform(0.95, 1.05, count + 1))


def random_layout(random: np.random.Generator) -> tuple[str, np.ndarray]:
    """One of the usual shapes, of 7 to 13 sensors and radius 1."""
    centre, arm = np.zeros((1, 2)), np.array([[0.15], [0.4], [0.9], [1.6]])
    turns, count = np.arange(9), random.integers(8, 14)
    scattered = np.exp(random.uniform(np.log(0.1), 0, count) + 2j * np.pi * random.uniform(size=count))
    shapes = {
        "nested triangles": [centre, ring_m(0.11), ring_m(0.33, 3, 60), ring_m(1, 3, 20)],
        "two rings": [centre, ring_m(0.25), ring_m(1, 5, 30)],
        "circle": [centre, ring_m(1, 7)],
        "L": [np.vstack([centre, arm * [1, 0], arm * [0, 1]]) - 0.4],
        "spiral": [0.75 ** turns[:, None] * np.column_stack([np.sin(2.4 * turns), np.cos(2.4 * turns)])],
        "scattered": [np.column_stack([scattered.real, scattered.imag])],
    }
    name = str(random.choice(list(shapes)))
    return name, np.vstack(shapes[name])


def wavefield(model: LayeredModel, position_m: np.ndarray, duration_s: int, random: np.random.Generator) -> np.ndarray:
    sys.path.append(str(field_case("hard-sites")))
    damping = random.uniform(0.01, 0.03) * np.where(model.vs_m_s < 500, 1, 0.5)
    azimuth = np.append(random.uniform(0, 7, 2 * SOURCES // 3), random.normal(random.uniform(0, 7), 0.4, SOURCES // 3))
    distance_m = np.hypot(*position_m.T).max() * random.uniform(2.5, 7, SOURCES)
    sources_m = distance_m[:, None] * np.column_stack([np.sin(azimuth), np.cos(azimuth)])
    layers = np.column_stack([*model.columns, damping])
    return importlib.import_module("wavefield").noise(layers, position_m, sources_m, RATE_HZ, duration_s, random)[
        :, ::-1
    ]


def fundamental(
    model: LayeredModel, position_m: np.ndarray, duration_s: int, random: np.random.Generator
) -> np.ndarray:
    directions = {"back_azimuth_deg": random.uniform(0, 360), "concentration": random.choice([0, 1, 3])}
    rayleigh = Mode(true_curve(model), ellipticity=lambda f: 0.7 + 0 * f, **directions)
    love = Mode(true_curve(model, "love"), love=True, **directions)
    return noise_field(position_m, [rayleigh, love], RATE_HZ, duration_s, random, incoherent=0)


def random_survey(seed: int, simulate: Callable[..., np.ndarray]) -> Survey:
    """A third of the surveys have verticals only."""
    random = np.random.default_rng(seed)
    model, (layout, position_m), radius_m = random_ground(random), random_layout(random), random.uniform(22, 50)
    position_m = radius_m * position_m
    motion = simulate(model, position_m, random.choice([600, 1200, 1800]), random)
    motion = motion / motion[:, 0].std() + random.choice([0.03, 0.05, 0.15]) * random.normal(size=motion.shape)
    motion *= random.uniform(0.7, 1.4, (len(motion), 1, 1)) * random.uniform(0.95, 1.05, (len(motion), 3, 1))
    directions = "Z" if random.integers(3) == 0 else "ZNE"
    records = [
        Record(f"XX.S{number}..HH{direction}", 1.5e9, RATE_HZ, samples)
        for number, channels in enumerate(motion)
        for direction, samples in zip(directions, channels, strict=False)
    ]
    surveyed_m = position_m + random.normal(0, 0.003 * radius_m, position_m.shape)
    positions_m = {f"S{number}": tuple(place) for number, place in enumerate(surveyed_m)}
    return Survey(model, f"{layout}, {directions}", records, positions_m)


def with_misses(curves: pd.DataFrame, model: LayeredModel) -> pd.DataFrame:
    curves = curves.query("method == 'combined' and usable")
    truth = pd.Series(np.nan, curves.index)
    for (wave, mode), branch in curves.groupby(["wave", "mode"]):
        truth[branch.index] = phase_velocity(*model.columns, branch["frequency_hz"], wave, mode)
    miss_m_s = (curves["velocity_m_s"] - truth).abs().fillna(np.inf)
    return curves.assign(miss=miss_m_s / truth.fillna(1), sigmas=miss_m_s / curves["sigma_m_s"])


def score(survey: Survey, use_hv: bool) -> tuple[dict[str, float], pd.DataFrame]:
    start_s, study = time.process_time(), MicrotremorStudy.model_validate({"inversion": {"use_hv": use_hv}})
    with collect_findings() as findings:
        ensemble, curves = invert_array(survey.records, survey.positions_m, study)
    found, vs30 = summary(ensemble), survey.model.average_vs_m_s(30)
    doubts = sorted({finding.code for finding in findings if finding.level in ("doubt", "failure")})
    row = {"cpu_s": time.process_time() - start_s, "doubtful": float(bool(doubts))}
    if found["vs30_m_s"]:
        table, depth_m = profile(ensemble), np.arange(0.05, 30, 0.1)
        low, high = (np.interp(depth_m, table["depth_m"], table[name]) for name in ("vs_low_m_s", "vs_high_m_s"))
        truth = survey.model.vs_m_s[survey.model.layer_at(depth_m)]
        row |= {
            "error": found["vs30_m_s"] / vs30 - 1,
            "half_width": (found["vs30_high_m_s"] - found["vs30_low_m_s"]) / (2 * found["vs30_m_s"]),
            "holds": float(found["vs30_low_m_s"] <= vs30 <= found["vs30_high_m_s"]),
            "inside": np.mean((low <= truth) & (truth <= high)),
        }
    print(f"{survey.layout:22}", *(f"{name} {value:.3g}" for name, value in row.items()), *doubts, flush=True)
    return row, with_misses(curves, survey.model)


def main(kind: str = "wavefield", count: str = "60", first_seed: str = str(FIRST_SEED)) -> None:
    simulate = {"wavefield": wavefield, "fundamental": fundamental}[kind]
    # Plane waves of one ellipticity have no site's H/V.
    scores = [score(random_survey(int(first_seed) + n, simulate), kind == "wavefield") for n in range(int(count))]
    sites, points = pd.DataFrame([row for row, _ in scores]), pd.concat([curves for _, curves in scores])
    error = sites["error"].abs()
    middle, mean = sites.median(), sites.mean()
    print(
        f"Vs30 at {error.count()} of {len(sites)} sites: bias {middle['error']:+.1%}, error {error.median():.1%} "
        f"(worst {error.max():.1%}), band ±{middle['half_width']:.1%}, which holds the truth at {mean['holds']:.0%}; "
        f"the profile's at {mean['inside']:.0%} of the top 30 m. {sites['doubtful'].sum():.0f} doubtful. "
        f"{middle['cpu_s']:.0f} CPU s (worst {sites['cpu_s'].max():.0f})"
    )
    for (wave, higher), own in points.groupby(["wave", points["mode"] > 0]):
        print(
            f"{wave}, {'higher modes' if higher else 'fundamental'}: {len(own)} usable points, median error "
            f"{own['miss'].median():.1%}, {np.mean(own['sigmas'] < 2):.0%} within 2 sigma, "
            f"{np.mean((own['miss'] > 0.1) & (own['sigmas'] > 3)):.1%} off by over 10% and 3 sigma"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
