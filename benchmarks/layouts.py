"""Do lines, miniature arrays and pairs recorded in turn mean their errors? Seeded random sites, from records on.

    python benchmarks/layouts.py line|miniature|pairs [SURVEYS] [FIRST SEED] [invert]

The records come from FIELD/hard-sites/wavefield.py, which shares nothing with seismake: they hold higher modes, body
waves, damping and near sources. They are spoiled by unequal sensor noise, gains and delays, and errors of position.
With `invert`, models name the modes, and the deepest average of Vs that is given is scored.
Miniature rings are also measured by plain ring SPAC and by the centreless circular array method (Cho et al. 2004).
"""

import importlib
import sys

import numpy as np
import pandas as pd
from _measure import field_case
from scipy import special
from surveys import Survey, random_ground

from seismake._core.findings import collect_findings
from seismake.earth import LayeredModel, phase_velocity
from seismake.inversion import summary
from seismake.microtremor._curves import dispersion_curves
from seismake.microtremor._in_memory import Measurement, measure_array
from seismake.microtremor._profile_in_memory import invert_array
from seismake.microtremor._settings import MicrotremorStudy
from seismake.signal._records.record import Record
from seismake.signal._spectral.spectra import hermitian
from seismake.simulate._noise_field import ring_m

#: Holds the band of these layouts.
RATE_HZ = 80.0
#: The surveys of lower seeds were in view while the methods were made.
FIRST_SEED = 100
SOURCES = 40
NOISE = ("all sides", "a third from one side", "one side, broad", "one sector", "one beam", "two beams")
SHAPES = ("centred triangle", "pentagon", "centred triangle", "scattered", "triangle")


def directions_rad(noise: str, random: np.random.Generator) -> np.ndarray:
    """Of the sources, round any direction."""
    even, bell, part = random.uniform(-1, 1, SOURCES), random.normal(size=SOURCES), np.arange(SOURCES) % 6
    others = [np.pi * even, np.where(part < 2, 0.4 * bell, np.pi * even), 0.9 * bell, 0.6 * even, 0.12 * bell]
    others.append(0.2 * bell + part % 2 * random.uniform(0, 2 * np.pi))
    return random.uniform(0, 2 * np.pi) + others[NOISE.index(noise)]


def motion_of(
    model: LayeredModel, position_m: np.ndarray, azimuth_rad: np.ndarray, duration_s: int, random: np.random.Generator
) -> np.ndarray:
    """Vertical, of unit power, from sources 25 to 150 m beyond the layout."""
    sys.path.append(str(field_case("hard-sites")))
    layers = np.column_stack([*model.columns, random.uniform(0.01, 0.03) * np.where(model.vs_m_s < 500, 1, 0.5)])
    distance_m = np.hypot(*position_m.T).max() + random.uniform(25, 150, SOURCES)
    sources_m = distance_m[:, None] * np.column_stack([np.sin(azimuth_rad), np.cos(azimuth_rad)])
    noise = importlib.import_module("wavefield").noise
    motion = noise(layers, position_m, sources_m, RATE_HZ, duration_s, random, echo_s=3.2)[:, 2]
    return motion / motion.std()


def spoiled(motion: np.ndarray, noise: float, delay_s: float, random: np.random.Generator) -> np.ndarray:
    count, length = motion.shape
    turn = np.exp(2j * np.pi * np.fft.rfftfreq(length, 1 / RATE_HZ) * random.normal(0, delay_s, (count, 1)))
    own = noise * random.lognormal(0, 0.3, (count, 1)) * random.normal(size=motion.shape)
    return (np.fft.irfft(np.fft.rfft(motion) * turn, length) + own) * random.uniform(0.7, 1.4, (count, 1))


def survey_of(
    model: LayeredModel, kind: str, parts: list[tuple[int, float, np.ndarray]], place_m: np.ndarray
) -> Survey:
    records = [Record(f"XX.S{number}..HHZ", 1.5e9 + start_s, RATE_HZ, samples) for number, start_s, samples in parts]
    return Survey(model, kind, records, {f"S{number}": tuple(place) for number, place in enumerate(place_m)})


def line(seed: int) -> Survey:
    """12 to 24 geophones. Half of the surveys are twenty records of 30 s."""
    random = np.random.default_rng(seed)
    model, noise, count = random_ground(random), NOISE[seed % len(NOISE)], random.choice([12, 16, 24])
    position_m = np.outer(np.arange(count) - (count - 1) / 2, [random.choice([2.0, 3.0, 4.0]), 0])
    motion = motion_of(
        model, position_m + random.normal(0, 0.05, (count, 2)), directions_rad(noise, random), 600, random
    )
    motion, pieces = spoiled(motion, random.choice([0.05, 0.15, 0.3]), 3e-4, random), random.choice([1, 20])
    parts = [(n, 47.0 * at, part) for n in range(count) for at, part in enumerate(np.split(motion[n], pieces))]
    return survey_of(model, noise, parts, position_m)


def miniature(seed: int) -> Survey:
    """A radius of 0.5 to 3 m, and sensor noise of 0.3 to 10% in amplitude."""
    random = np.random.default_rng(seed)
    model, shape, radius_m = random_ground(random), SHAPES[seed % len(SHAPES)], random.choice([0.5, 1.0, 3.0])
    rings = {"centred triangle": np.vstack([ring_m(1), [0, 0]]), "pentagon": ring_m(1, 5), "triangle": ring_m(1)}
    position_m = radius_m * rings.get(shape, random.uniform(-1, 1, (random.integers(4, 7), 2)))
    true_m = position_m + random.normal(0, 0.01, position_m.shape)
    motion = motion_of(model, true_m, directions_rad(str(random.choice(NOISE)), random), 900, random)
    motion = spoiled(motion, random.choice([0.003, 0.01, 0.03, 0.1]), random.choice([1e-5, 1e-4]), random)
    return survey_of(model, shape, [(n, 0, samples) for n, samples in enumerate(motion)], position_m)


def pairs(seed: int) -> Survey:
    """Three directions at one radius or two. In half of the surveys the sources are new for each pair."""
    random = np.random.default_rng(seed)
    model, noise, radius_m = random_ground(random), str(random.choice(NOISE)), random.uniform(4, 12)
    position_m = np.vstack([np.zeros((1, 2)), ring_m(radius_m), ring_m(2.5 * radius_m, 3, 60)][: 2 + seed // 2 % 2])
    azimuth_rad, parts = directions_rad(noise, random), []
    for number in range(1, len(position_m)):
        azimuth_rad = directions_rad(noise, random) if seed % 2 else azimuth_rad
        motion = spoiled(motion_of(model, position_m[[0, number]], azimuth_rad, 600, random), 0.05, 1e-4, random)
        parts += [(0, 900.0 * number, motion[0]), (number, 900.0 * number, motion[1])]
    return survey_of(model, "new sources for each pair" if seed % 2 else "steady sources", parts, position_m)


def with_misses(points: pd.DataFrame, model: LayeredModel) -> pd.DataFrame:
    truth = phase_velocity(*model.columns, points["frequency_hz"])
    miss_m_s = (points["velocity_m_s"] - truth).abs()
    return points.assign(
        miss=miss_m_s / truth, sigmas=miss_m_s / points["sigma_m_s"], wavelength_m=truth / points["frequency_hz"]
    )


def ring_reaches(survey: Survey, found: Measurement) -> dict[str, float]:
    """For each method, the longest wavelength up to which it stays within 15% of the fundamental mode, in radii."""
    position_m, stack = np.array(list(survey.positions_m.values())), found.stack
    radius_m, place = np.hypot(*position_m.T).max(), position_m @ [1, 1j]
    ring, frequency_hz = abs(place) > 0, stack["centre_hz"].to_numpy()
    matrix = hermitian(np.ones(len(ring)), stack["coherency"].to_numpy())
    zeroth, first = (
        np.einsum("i,fij,j->f", weight.conj(), matrix, weight).real for weight in (1.0 * ring, place / radius_m)
    )
    argument = np.geomspace(2.3, 1e-3, 2000)
    arguments = {"CCA": np.interp(zeroth / first, (special.j0(argument) / special.j1(argument)) ** 2, argument)}
    if not ring.all():
        arguments["ring SPAC"] = np.interp(matrix[:, -1, ring].real.mean(axis=1), special.j0(argument), argument)
    fitted = found.picks.query("method == 'spac'").sort_values("weight").groupby("step")["velocity_m_s"].last()
    velocities = {name: 2 * np.pi * frequency_hz * radius_m / each for name, each in arguments.items()}
    velocities["the fit"] = fitted.reindex(stack["step"].to_numpy()).to_numpy()
    truth = phase_velocity(*survey.model.columns, frequency_hz)
    reaches = {}
    for name, velocity_m_s in velocities.items():
        # Higher modes make all of the methods fast alike. What ends their reach is the slow side.
        slow = pd.Series(velocity_m_s / truth).fillna(0).rolling(5, center=True, min_periods=1).median() < 0.85
        slow &= truth / frequency_hz > 6 * radius_m
        last = min(np.flatnonzero(slow).max(initial=-1) + 1, len(truth) - 1)
        reaches[name] = truth[last] / frequency_hz[last] / radius_m
    return reaches


def score(survey: Survey, invert: bool) -> tuple[dict[str, float], pd.DataFrame]:
    study = MicrotremorStudy()
    row: dict[str, float] = {}
    with collect_findings() as findings:
        if invert:
            ensemble, curves = invert_array(survey.records, survey.positions_m, study)
            for found in [each for each in summary(ensemble).get("vs_averages", []) if each["vs_m_s"]][-1:]:
                truth = survey.model.average_vs_m_s(found["depth_m"])
                row |= {"depth_m": found["depth_m"], "vs_error": found["vs_m_s"] / truth - 1}
                row["half_width"] = (found["vs_high_m_s"] - found["vs_low_m_s"]) / (2 * found["vs_m_s"])
                row["holds"] = float(found["vs_low_m_s"] <= truth <= found["vs_high_m_s"])
        else:
            measured = measure_array(survey.records, survey.positions_m, study)
            curves = dispersion_curves(measured.picks, study.curves)
            row |= ring_reaches(survey, measured) if survey.layout in set(SHAPES) - {"scattered"} else {}
    points = with_misses(curves.query("method == 'combined' and usable and mode == 0"), survey.model)
    codes = {finding.code for finding in findings if finding.level in ("doubt", "failure")} - {"curve_spac_only"}
    row |= {"points": len(points), "miss": points["miss"].median(), "longest_m": points["wavelength_m"].max()}
    row["faults"] = sum(finding.code.startswith(("sensor_", "clock_", "positions_")) for finding in findings)
    print(survey.layout, {name: round(float(value), 3) for name, value in row.items()}, *sorted(codes), flush=True)
    return row, points.assign(doubted=bool(codes))


def main(kind: str = "line", count: str = "18", first: str = str(FIRST_SEED), invert: str = "") -> None:
    surveys = ({"line": line, "miniature": miniature, "pairs": pairs}[kind](int(first) + n) for n in range(int(count)))
    scored = [(survey.layout, *score(survey, bool(invert))) for survey in surveys]
    print(
        pd.DataFrame([row for _, row, _ in scored], [name for name, _, _ in scored]).groupby(level=0).median().round(3)
    )
    points = pd.concat([each.assign(kind=name) for name, _, each in scored])
    points["within_2_sigma"] = points["sigmas"] < 2
    points["far_off"] = (points["miss"] > 0.1) & (points["sigmas"] > 3)
    points["and_not_doubted"] = points["far_off"] & ~points["doubted"]
    points["sigma"] = points["sigma_m_s"] / points["velocity_m_s"]
    for name, own in [*points.groupby("kind"), ("all", points)]:
        figures = {**own[["miss", "sigma"]].median(), **own[["within_2_sigma", "far_off", "and_not_doubted"]].mean()}
        print(f"{name}: {len(own)} points;", ", ".join(f"{key} {value:.1%}" for key, value in figures.items()))


if __name__ == "__main__":
    main(*sys.argv[1:])
