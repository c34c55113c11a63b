"""What a report says of the events' waveforms: how alike they are, and what that did to their positions."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.collections import LineCollection

from seismake.earth._coordinates import Projection
from seismake.report._page import Page
from seismake.report._style import BLUE, new_figure
from seismake.seismicity._correlation.settings import CorrelateSettings
from seismake.seismicity._location.arrays import located
from seismake.seismicity._study.pages.map_figures import MAX_VECTOR_POINTS

#: Fewer events than this show no shape.
_MIN_EVENTS = 5
#: The frame holds this share of the events as the picks place them.
_FRAMED_SHARE = 0.95
_SCHAFF = (
    "Schaff, D. P., Bokelmann, G. H. R., Ellsworth, W. L., Zanzerkia, E., Waldhauser, F. and Beroza, G. C. (2004). "
    "Optimizing correlation techniques for improved earthquake location. BSSA 94, 705-721."
)


class Correlations(NamedTuple):
    """The products of `correlate_events`, and the relocation without them if there is one with them."""

    sites: pd.DataFrame
    families: pd.DataFrame
    waveforms: xr.Dataset
    by_picks: pd.DataFrame | None


def add_correlation(
    page: Page, catalog: pd.DataFrame, relocated: pd.DataFrame | None, found: Correlations, settings: CorrelateSettings
) -> dict[str, Any]:
    """The section and the methods. Returns keys for the summary."""
    sites, families, counts = found.sites, found.families, found.sites.attrs
    n_times, n_families = int(sites["n_times"].sum()), families["family"].nunique()
    page.headline(
        "Differential times",
        f"{n_times:,}",
        f"from {counts['n_pairs']:,} pair{'s' * int(counts['n_pairs'] != 1)} of events",
    )
    page.section(
        "Waveform correlation",
        f"Events with records: {counts['n_events']:,}. Pairs correlated: {counts['n_pairs']:,}. Differential times: "
        f"{n_times:,}, after {counts['n_unclosed']:,} were dropped as skipped cycles because they did not add up round "
        "triangles of events." + " Set `relocate: true` to place the events with them." * (found.by_picks is None),
    )
    if found.by_picks is not None and relocated is not None:
        _add_positions(page, {"Located": catalog, "Relocated by picks": found.by_picks, "With correlation": relocated})
    if n_families:
        _add_families(page, families, found.waveforms, settings)
    if n_times:
        names = {"n_times": "times", "correlation": "correlation", "sigma_s": "error (ms)"}
        table = sites.assign(sigma_s=1000 * sites["sigma_s"]).astype(dict.fromkeys(list(names)[1:], float)).round(2)
        table = table.pivot(index="site", columns="phase").sort_index(axis=1, level=1, sort_remaining=False)
        table.columns = [f"{phase} {names[name]}" for name, phase in table.columns]
        caption = "Each station's differential times, with their median correlation and standard error."
        page.table(table.rename_axis("Station").reset_index(), caption, ["differential_times.csv", "dt.cc"])
    page.methods(
        f"Each event was correlated with its {settings.neighbours} nearest earlier neighbours between "
        f"{settings.min_hz:g} and {settings.max_hz:g} Hz, in windows of up to {settings.window_s:g} s of P on the "
        "vertical and S on the horizontals (Schaff et al. 2004); a pair that was alike only in the band's lower half "
        f"was timed there. Peaks of {settings.min_correlation:g} or more were timed to a fraction of a sample and "
        "weighted by their correlation, unless another cycle fitted nearly as well or the time failed to close its "
        "triangles.",
        [_SCHAFF],
    )
    return {"n_differential_times": n_times, "n_families": n_families}


def _add_positions(page: Page, stages: dict[str, pd.DataFrame]) -> None:
    """The largest cluster that correlation times reach, at each stage."""
    final = located(stages["With correlation"]).query("n_correlations > 0")
    ids = final.loc[final["cluster"].isin(final["cluster"].mode().head(1)), "event_id"]
    if len(ids) < _MIN_EVENTS:
        return
    events = {name: table.set_index("event_id").loc[ids] for name, table in stages.items()}
    grid = Projection.around(final["latitude"], final["longitude"])
    points_m = {
        name: np.column_stack([*grid.to_xy_m(table["latitude"], table["longitude"]), 1000 * table["depth_km"]])
        for name, table in events.items()
    }
    points_m = {name: own - np.nanmedian(points_m["With correlation"], axis=0) for name, own in points_m.items()}
    sharp_m = points_m["With correlation"]
    core_m = sharp_m[np.argsort(np.linalg.norm(sharp_m, axis=1))[: round(_FRAMED_SHARE * len(sharp_m))]]
    normal = np.linalg.eigh(np.cov(core_m.T))[1][:, 0]
    azimuth = np.arctan2(normal[0], normal[1]) % np.pi
    reach_m = 1.15 * max(np.nanquantile(abs(own).max(axis=1), _FRAMED_SHARE) for own in points_m.values()) + 1
    figure, axes = new_figure(2, 3, 5.4, sharex=True, sharey="row")
    dots = {
        "s": 9 if len(ids) < MAX_VECTOR_POINTS / 4 else 2,
        "linewidths": 0,
        "rasterized": len(ids) > MAX_VECTOR_POINTS,
    }
    rows = []
    for (name, own), (above, beside) in zip(points_m.items(), axes.T, strict=True):
        above.scatter(own[:, 0], own[:, 1], color=BLUE, **dots)
        beside.scatter(own[:, :2] @ [np.sin(azimuth), np.cos(azimuth)], own[:, 2], color=BLUE, **dots)
        above.set(title=name, xlabel="East (m)", xlim=(-reach_m, reach_m), ylim=(-reach_m, reach_m), aspect=1)
        beside.set(xlabel=f"Towards N{np.degrees(azimuth):.0f}°E (m)", ylim=(reach_m, -reach_m), aspect=1)
        above.tick_params(labelbottom=True)
        medians = 1000 * events[name][["error_horizontal_km", "error_depth_km", "rms_s"]].astype(float).median()
        rows.append([name, *medians.round(1)])
    axes[0, 0].set_ylabel("North (m)")
    axes[1, 0].set_ylabel("Down (m)")
    caption = (
        f"Before and after: the {len(ids):,} correlated events of the largest cluster, about its middle. The sections "
        "look along the plane that fits them best."
    )
    page.figure(figure, "correlation", caption, ["catalog.csv", "relocated_by_picks.nc", "relocated.csv"])
    columns = ["Stage", "90% error across (m)", "In depth (m)", "Residual (ms)"]
    page.table(pd.DataFrame(rows, columns=columns), "Medians of those events. After relocation, errors are relative.")


def _add_families(page: Page, families: pd.DataFrame, waveforms: xr.Dataset, settings: CorrelateSettings) -> None:
    shown = np.unique(waveforms["family"])
    if len(shown):
        figure, axes = new_figure(len(shown), 2, 0.6 + 2.3 * len(shown), sharex=True, sharey="row", squeeze=False)
        for family, (before, after) in zip(shown, axes, strict=True):
            own = waveforms.isel(member=(waveforms["family"] == family).to_numpy())
            name = f"Family {family}: {'PS'[int(own['wave'][0])]} at {own['channel'].to_numpy()[0].strip('.')}"
            _wiggles(before, own, np.zeros(own.sizes["member"]), settings).set_title(f"{name}, as picked")
            _wiggles(after, own, own["shift_s"].to_numpy(), settings).set_title("Aligned by correlation")
            before.set_ylabel("Events in order of time")
        for each in axes[-1]:
            each.set_xlabel("Time after the arrival (s)")
        caption = "The largest families' waveforms, each at its own scale, on the channel where they are clearest."
        page.figure(figure, "families", caption, "family_waveforms.nc")
    groups = families.groupby("family")
    first, last = (
        pd.to_datetime(times_s, unit="s").dt.strftime("%Y-%m-%d %H:%M")
        for times_s in (groups["time_s"].min(), groups["time_s"].max())
    )
    columns = {
        "Events": groups.size(),
        "First": first,
        "Last": last,
        "Correlation": groups["correlation"].median().round(2),
    }
    caption = (
        f"Families: events that a chain of pairs with a mean correlation of {settings.family_correlation:g} or more "
        "joins. The correlation is the median of each event's best."
    )
    page.table(pd.DataFrame(columns).rename_axis("Family").reset_index(), caption, "families.csv")


def _wiggles(axes: Any, members: xr.Dataset, shift_s: np.ndarray, settings: CorrelateSettings) -> Any:
    after_s, samples = members["after_s"].to_numpy(), members["samples"].to_numpy().astype(float)
    # Drawn four times finer than they are sampled, or the band's top would look jagged.
    fine = np.fft.irfft(np.fft.rfft(samples), 4 * len(after_s))
    fine_s = after_s[0] + np.arange(fine.shape[1]) * (after_s[1] - after_s[0]) / 4
    height = max(0.6, len(fine) / 40) / abs(fine).max(axis=1)
    lines = [np.column_stack([fine_s - shift_s[row], row + 1 + height[row] * fine[row]]) for row in range(len(fine))]
    axes.add_collection(LineCollection(lines, colors=BLUE, linewidths=0.9 if len(lines) < 20 else 0.4, rasterized=True))
    axes.set(xlim=(after_s[0] + settings.max_lag_s / 2, after_s[-1] - settings.max_lag_s), ylim=(len(lines) + 2, -1))
    axes.set_yticks(sorted({1, len(lines)}))
    return axes
