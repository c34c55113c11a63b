"""A survey of 1,000 points of 20 minutes at 100 Hz: under a fifth of hvsrpy's CPU time, and under 1 GB.

Ours is the whole `seismake run`: index, curves, azimuths, depths, maps, a figure and a `.hv` for each point, and the
report. hvsrpy reads, processes, rejects windows and saves its one-panel figure, with its defaults and no azimuths. It
is timed on some of the points, after its imports and its first point. Then a point is added, and the page is opened.

    python benchmarks/hv_survey.py [FOLDER]
"""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from _measure import cpu_s, run_cost

from seismake.hv._study.simulation import ambient_noise, basin_depth_m, soil_column
from seismake.signal._records.record import Record
from seismake.simulate._miniseed import write_miniseed

POINTS = 1000
#: hvsrpy is timed on so many.
PEER_POINTS = 40
RATE_HZ = 100.0
SAMPLES = 120_000
#: Simulating costs more than measuring, so the points share the records of so many depths.
DEPTHS_M = np.geomspace(8, 110, 60)


def write_survey(folder: Path) -> None:
    """All points in `records` but the last, which waits beside it."""
    rng = np.random.default_rng(0)
    x_m, y_m = rng.uniform(-1, 1, (2, POINTS + 1)) * [[1600], [1000]]
    nearest = abs(np.log(basin_depth_m(x_m, y_m)[:, None] / DEPTHS_M)).argmin(axis=1)
    noise = [ambient_noise(soil_column(depth_m), SAMPLES, RATE_HZ, rng) for depth_m in DEPTHS_M]
    for number, depth in enumerate(nearest):
        start_s = 1_714_982_400 + number // 20 * 86_400 + number % 20 * 1800
        rows = zip("ZNE", noise[depth], strict=True)
        records = [Record(f"XX.P{number:04}..HH{way}", start_s, RATE_HZ, row) for way, row in rows]
        write_miniseed(records, folder / (f"records/P{number:04}.mseed" if number < POINTS else "new.mseed"))
    names = [f"P{number:04}" for number in range(POINTS + 1)]
    pd.DataFrame({"station": names, "x_m": x_m, "y_m": y_m}).to_csv(folder / "stations.csv", index=False)
    text = "waveforms: records\nstations: stations.csv\nhv: {city: {bedrock: {a_m: 85, b: -1.23}}}\n"
    (folder / "campaign.yaml").write_text(text)


def by_hvsrpy(path: Path, figure: Path | None) -> float:
    import hvsrpy
    from matplotlib import pyplot

    windows = hvsrpy.preprocess(hvsrpy.read([str(path)]), hvsrpy.HvsrPreProcessingSettings())
    settings = hvsrpy.HvsrTraditionalProcessingSettings(method_to_combine_horizontals="squared_average")
    result = hvsrpy.process(windows, settings)
    hvsrpy.frequency_domain_window_rejection(result, search_range_in_hz=(0.17, 20))
    if figure:
        hvsrpy.plot_single_panel_hvsr_curves(result)[0].savefig(figure)
        pyplot.close("all")
    return result.mean_curve_peak()[0]


def opening_cpu_s(page: Path) -> float:
    """The time that Chromium's main thread spends until the page is loaded and drawn."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        session = tab.context.new_cdp_session(tab)
        session.send("Performance.enable", {"timeDomain": "threadTicks"})
        tab.goto(page.as_uri())
        tab.screenshot()
        return {one["name"]: one["value"] for one in session.send("Performance.getMetrics")["metrics"]}["TaskDuration"]


def main(folder: Path) -> None:
    write_survey(folder)
    campaign, results = folder / "campaign.yaml", folder / "results"
    ours = run_cost(campaign, results, "--cores", 1)
    paths = sorted((folder / "records").iterdir())[:PEER_POINTS]
    by_hvsrpy(paths[0], folder / "peer.png")
    peaks_hz: list[float] = []
    curves_s = cpu_s(lambda: peaks_hz.extend(by_hvsrpy(path, None) for path in paths)) * POINTS / PEER_POINTS
    theirs_s = cpu_s(lambda: [by_hvsrpy(path, folder / "peer.png") for path in paths]) * POINTS / PEER_POINTS
    points = pd.read_csv(results / "hv" / "city" / "points.csv")
    apart = (points["f0_hz"][:PEER_POINTS] / peaks_hz - 1).abs()
    print(f"seismake: {ours.cpu_s:.1f} CPU s, {ours.peak_mb:.0f} MB; {points['figure'].count()} figures")
    print(f"hvsrpy, from {PEER_POINTS} points: {theirs_s:.0f} CPU s, of which the curves take {curves_s:.0f}")
    print(f"{ours.cpu_s / theirs_s:.3f} of its time (target: 0.2); peaks {apart.median():.1%} apart (median)")
    (folder / "new.mseed").rename(folder / "records" / "new.mseed")
    print(f"A new point: {run_cost(campaign, results, '--cores', 1).cpu_s:.1f} CPU s")
    page = results / "hv" / "city" / "report.html"
    opening = f", and opens in {opening_cpu_s(page):.2f} CPU s" if shutil.which("chromium") else ""
    print(f"The page has {page.stat().st_size / 1e6:.1f} MB{opening}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch).absolute())
