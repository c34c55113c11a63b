"""Do the inversion's bands hold the truth? Default inversions of seeded random sites, and the cost of one as a run.

    python benchmarks/inversion.py [SITES] [stated|correlated|understated|missing]

The noise is 2%. Its errors are stated rightly, or rightly but it is correlated between neighbours, or are stated four
times too small, or are missing.
"""

import re
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from _measure import run_cost

from seismake._core.findings import collect_findings
from seismake._core.layout import LOGS
from seismake.earth import LayeredModel, phase_velocity, sh_response
from seismake.inversion import invert, profile, summary
from seismake.inversion._results.log import compare_log
from seismake.inversion._results.response import amplification_table

#: The band of a typical survey of a site.
FREQUENCY_HZ = np.geomspace(2, 30, 30)
#: The relative scatter of a good curve.
NOISE = 0.02
#: The relative error that the curve states, for each case.
STATED = {"stated": NOISE, "correlated": NOISE, "understated": NOISE / 4, "missing": np.nan}


def random_site(random: np.random.Generator) -> LayeredModel:
    """Two to five layers. They are not drawn from the prior; above the half-space, one step in eight is a reversal."""
    count = int(random.integers(2, 6))
    steps = random.uniform(1.15, 2.2, count - 1)
    steps[:-1] = np.where(random.random(count - 2) < 1 / 8, random.uniform(0.7, 0.9, count - 2), steps[:-1])
    vs = random.uniform(120, 320) * np.cumprod([1, *steps])
    vs[-1] = max(vs[-1], 1.15 * vs[:-1].max())
    poisson = random.uniform(0.25, np.where(vs < 500, 0.48, 0.35))
    vp = vs * np.sqrt((2 - 2 * poisson) / (1 - 2 * poisson))
    return LayeredModel(
        np.cumsum([0, *random.uniform(3, 18, count - 1)]), vp, vs, np.sort(random.uniform(1700, 2200, count))
    )


def noisy_curve(model: LayeredModel, random: np.random.Generator, errors: str) -> pd.DataFrame:
    velocity = phase_velocity(*model.columns, FREQUENCY_HZ)
    noise = random.standard_normal(len(velocity))
    if errors == "correlated":
        lag = np.subtract.outer(np.arange(len(noise)), np.arange(len(noise)))
        noise = np.linalg.cholesky(0.7 ** abs(lag)) @ noise
    columns = {"velocity_m_s": velocity * (1 + NOISE * noise), "sigma_m_s": STATED[errors] * velocity}
    return pd.DataFrame({"frequency_hz": FREQUENCY_HZ} | columns)


def score(seed: int, errors: str) -> dict[str, float]:
    random = np.random.default_rng(seed)
    model = random_site(random)
    start = time.process_time()
    with collect_findings():
        ensemble = invert(noisy_curve(model, random, errors))
    found, table, depth_m = summary(ensemble), profile(ensemble), np.arange(0.25, 30, 0.5)
    median, low, high = (np.interp(depth_m, table["depth_m"], table[name]) for name in table.columns[1:])
    truth, vs30 = model.vs_m_s[model.layer_at(depth_m)], model.average_vs_m_s(30)
    return {
        "vs30_error": abs(found["vs30_m_s"] / vs30 - 1),
        "vs30_inside": found["vs30_low_m_s"] <= vs30 <= found["vs30_high_m_s"],
        "inside": np.mean((low <= truth) & (truth <= high)),
        "width": np.median((high - low) / median),
        "converged": found["converged"],
        "fitted": found["fitted"],
        "cpu_s": time.process_time() - start,
    } | score_deliverables(ensemble, model)


def score_deliverables(ensemble: xr.Dataset, model: LayeredModel) -> dict[str, float]:
    """The other averages and the amplification against the truth, and the verdict on a true log and on a wrong one."""
    found, table = summary(ensemble), amplification_table(ensemble)
    scores = {
        f"Vs{row['depth_m']:g} inside": row["vs_low_m_s"] <= model.average_vs_m_s(row["depth_m"]) <= row["vs_high_m_s"]
        for row in found["vs_averages"]
        if row["vs_m_s"]
    }
    reached = LayeredModel.from_frame(model.to_frame().query(f"top_m <= {ensemble.attrs['reach_m']}"))
    gain = pd.Series(abs(sh_response(reached, table["frequency_hz"]))).round(3)
    scores["Amplification inside"] = gain.between(table["amplification_low"], table["amplification_high"]).mean()
    for name, factor in (("True log agrees", 1.0), ("Log 25% too fast agrees", 1.25)):
        with collect_findings():
            compared = compare_log(
                ensemble, found, LayeredModel.from_columns(model.top_m, vs_m_s=factor * model.vs_m_s)
            )
        scores[name] = compared.summary["agrees"] if compared else np.nan
    return scores


def cost_of_a_run() -> None:
    random = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        noisy_curve(random_site(random), random, "stated").to_csv(folder / "curve.csv", index=False)
        (folder / "campaign.yaml").write_text("microtremor:\n  site:\n    dispersion: curve.csv\n")
        cost = run_cost(folder / "campaign.yaml", folder / "results", "--cores", 1)
        logs = "".join(
            log.read_text()
            for log in (folder / "results" / LOGS).rglob("*.log")
            if "chain" in str(log.relative_to(folder))
        )
    jobs_s = sum(map(float, re.findall(r"([\d.]+) CPU s", logs)))
    print(f"The first site's inversion jobs, start-up included: {jobs_s:.1f} CPU s")
    print(f"The first site as a whole run, report included: {cost.cpu_s:.1f} CPU s, {cost.peak_mb:.0f} MB")


def main(sites: str = "50", errors: str = "stated") -> None:
    score(0, errors)  # Compiles the kernels, if they are not cached.
    scores = pd.DataFrame([score(seed, errors) for seed in range(int(sites))])
    print(f"{len(scores)} sites, errors {errors}")
    print(f"Vs30 error: median {scores['vs30_error'].median():.1%}, worst {scores['vs30_error'].max():.1%}")
    print(f"Vs30 inside its 90% band: {scores['vs30_inside'].mean():.0%} of the sites")
    print(f"Vs inside its 90% band: {scores['inside'].mean():.0%} of the depths above 30 m")
    print(f"Median width of that band: {scores['width'].median():.0%} of Vs")
    for name in scores.columns[scores.columns.str.endswith((" inside", " agrees"))]:
        print(f"{name}: {scores[name].astype(float).mean():.0%} of {scores[name].count()} sites")
    print(f"Converged: {scores['converged'].sum()}; said not to fit: {(~scores['fitted']).sum()}")
    print(
        f"CPU s of an inversion: median {scores['cpu_s'].median():.1f}, worst {scores['cpu_s'].max():.1f}", flush=True
    )
    if errors == "stated":
        cost_of_a_run()


if __name__ == "__main__":
    main(*sys.argv[1:])
