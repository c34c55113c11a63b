"""Do whole surveys mean their errors? Seeded random sites and layouts, from three-component records to Vs30.

    python benchmarks/surveys.py [SURVEYS]

Three Rayleigh and three Love modes share the motion as surface forces would make them, so higher modes blend with the
fundamental and at times take over.
"""

import sys
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from _wavefield import excited_modes
from inversion import random_site

from seismake._core.findings import collect_findings
from seismake.earth import LayeredModel, phase_velocity
from seismake.hv._site import peak_table, site_peak
from seismake.inversion import invert, profile, summary
from seismake.microtremor import measure_hv
from seismake.microtremor._curves import dispersion_curves
from seismake.microtremor._in_memory import measure_array
from seismake.microtremor._settings import MicrotremorStudy
from seismake.signal._records.record import Record
from seismake.simulate._noise_field import Mode, noise_field, ring_m

#: The usual rate of a survey.
RATE_HZ = 100.0
#: Where the modes are computed: about 12 frequencies an octave, up to the Nyquist frequency.
FREQUENCY_HZ = np.geomspace(0.3, RATE_HZ / 2, 90)
#: The surveys of lower seeds were in view when thresholds were chosen.
FIRST_SEED = 1000


def random_layout(random: np.random.Generator) -> np.ndarray:
    """One of the usual shapes, of 3 to 13 sensors and radius 1."""
    centre, arm = np.zeros((1, 2)), np.array([[1], [2], [4], [6]]) / 3
    shapes = [
        [ring_m(1)],
        [centre, ring_m(1)],
        [centre, ring_m(0.5), ring_m(1, 3, 60)],
        [centre, ring_m(0.11), ring_m(0.33, 3, 60), ring_m(1)],
        [centre, ring_m(1, 7)],
        [centre, arm * [1, 0], arm * [0, 1]],
        [random.uniform(-1, 1, (random.integers(6, 14), 2))],
    ]
    return np.vstack(shapes[random.integers(len(shapes))])


def levelled(modes: list[Mode]) -> list[Mode]:
    """The modes under a source that leaves the vertical's spectrum about flat, but for the site's peaks and troughs."""
    power = np.nansum([mode.amplitude(FREQUENCY_HZ) ** 2 for mode in modes if not mode.love], axis=0)
    trend = np.polynomial.Polynomial.fit(np.log(FREQUENCY_HZ), np.log(power) / 2, 3)

    def level(mode: Mode) -> Mode:
        return replace(mode, amplitude=lambda f: mode.amplitude(f) / np.exp(trend(np.log(f.clip(FREQUENCY_HZ[0])))))

    return [level(mode) for mode in modes]


def survey(model: LayeredModel, random: np.random.Generator) -> tuple[pd.DataFrame, dict[str, Any], int]:
    """The usable points of the combined curves, any clear H/V peak, and how many sensors were called faulty."""
    radius_m, study = 10 ** random.uniform(0.8, 1.7), MicrotremorStudy()
    position_m = radius_m * random_layout(random)
    directions = {"back_azimuth_deg": random.uniform(0, 360), "concentration": random.choice([0, 1, 3, 10])}
    modes = levelled(excited_modes(model, FREQUENCY_HZ, random.uniform(0.005, 0.02), 3 * radius_m, **directions))
    duration_s, incoherent = random.choice([600, 1200, 1800]), random.choice([0.03, 0.1, 0.2])
    records = [
        Record(f"XX.S{number}..HH{direction}", 1.5e9, RATE_HZ, samples)
        for number, channels in enumerate(noise_field(position_m, modes, RATE_HZ, duration_s, random, incoherent))
        for direction, samples in zip("ZNE", channels, strict=True)
    ]
    surveyed_m = position_m + random.normal(0, 0.003 * radius_m, position_m.shape)
    found = measure_array(records, {f"S{number}": place for number, place in enumerate(surveyed_m)}, study)
    curves = dispersion_curves(found.picks, study.curves)
    site = site_peak(peak_table(measure_hv(records)))
    peak = {name: site[name] for name in ("hv_f0_hz", "hv_f0_sigma_hz") if site["hv_clear"]}
    return curves.query("method == 'combined' and usable"), peak, found.stack.sizes["fault"]


def with_misses(curves: pd.DataFrame, model: LayeredModel) -> pd.DataFrame:
    truth = pd.Series(np.nan, curves.index)
    for (wave, mode), branch in curves.groupby(["wave", "mode"]):
        truth[branch.index] = phase_velocity(*model.columns, branch["frequency_hz"], wave, mode)
    miss_m_s = (curves["velocity_m_s"] - truth).abs().fillna(np.inf)
    return curves.assign(miss=miss_m_s / truth.fillna(1), sigmas=miss_m_s / curves["sigma_m_s"])


def profile_score(curves: pd.DataFrame, peak: dict[str, Any], model: LayeredModel) -> dict[str, float]:
    ensemble = invert(curves, **peak)
    found, table, vs30 = summary(ensemble), profile(ensemble), model.average_vs_m_s(30)
    if not found["vs30_m_s"]:
        return {}
    table = table[table["depth_m"] <= (found["resolved_depth_m"] or 0)]
    truth = model.vs_m_s[model.layer_at(table["depth_m"])]
    return {
        "error": found["vs30_m_s"] / vs30 - 1,
        "vs30_inside": found["vs30_low_m_s"] <= vs30 <= found["vs30_high_m_s"],
        "inside": np.mean((table["vs_low_m_s"] <= truth) & (truth <= table["vs_high_m_s"])),
    }


def main(count: int) -> None:
    points, sites, faults = [], [], 0
    for random in map(np.random.default_rng, range(FIRST_SEED, FIRST_SEED + count)):
        model = random_site(random)
        with collect_findings():
            curves, peak, flagged = survey(model, random)
            sites.append(profile_score(curves, peak, model))
        points.append(with_misses(curves, model))
        faults += flagged
    for (wave, mode), branch in pd.concat(points).groupby(["wave", "mode"]):
        wrong = (branch["miss"] > 0.1) & (branch["sigmas"] > 3)
        print(
            f"{wave} mode {mode}: {len(branch)} usable points, median error {branch['miss'].median():.1%}, "
            f"{np.mean(branch['sigmas'] < 2):.0%} within 2 sigma, {wrong.mean():.1%} off by over 10% and 3 sigma"
        )
    given = pd.DataFrame(sites).dropna().astype(float)
    print(f"Good sensors called faulty: {faults}. Vs30 given for {len(given)} of {count} surveys")
    print(
        f"Vs30 error: median {given['error'].median():+.1%}, 90th percentile {given['error'].abs().quantile(0.9):.1%}"
    )
    print(f"Vs30 inside its 90% band: {given['vs30_inside'].mean():.0%} of those surveys")
    print(f"Vs inside its 90% band: {given['inside'].mean():.0%} of their resolved depths")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 60)
