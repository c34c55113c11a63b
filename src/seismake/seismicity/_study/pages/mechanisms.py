"""What a report says of focal mechanisms."""

import math
from collections import Counter
from typing import Any

import pandas as pd
from matplotlib.patches import Circle

from seismake.report._page import Page
from seismake.report._style import BLACK, BLUE, ORANGE, new_figure
from seismake.seismicity._catalog.settings import MechanismSettings
from seismake.seismicity._mechanisms.double_couple import ray_vectors
from seismake.seismicity._mechanisms.fit import GRADES, UNDETERMINED
from seismake.seismicity._study.pages.beachball import draw_beachball, project
from seismake.seismicity._study.pages.map_figures import MAX_VECTOR_POINTS

#: As many beachballs as stay readable across a page.
_PER_ROW = 6
#: Four rows of them; the table's file has the rest.
_MAX_DRAWN = 24
#: A plot of fewer pairs of axes says no more than the beachballs.
_MIN_AXES = 5
_HEADINGS = {
    "event_id": "Event",
    "quality": "Quality",
    "fault_type": "Type",
    "strike_deg": "Strike (°)",
    "dip_deg": "Dip (°)",
    "rake_deg": "Rake (°)",
    "kagan_90_deg": "90% limit (°)",
    "n_polarities": "First motions",
}
_HASH = (
    "Hardebeck, J. L., and Shearer, P. M. (2002). A new method for determining first-motion focal mechanisms. "
    "BSSA 92, 2264-2276."
)


def add_mechanisms(
    page: Page, catalog: pd.DataFrame, mechanisms: pd.DataFrame, motions: pd.DataFrame, settings: MechanismSettings
) -> dict[str, Any]:
    """Beachballs, axes and a table, if any event has first motions. Returns keys for the summary."""
    ranked = mechanisms.assign(
        magnitude=catalog.set_index("event_id")["magnitude"].reindex(mechanisms["event_id"]).array
    )
    ranked = ranked.sort_values(["quality", "magnitude", "n_polarities"], ascending=[True, False, False], kind="stable")
    solved = ranked[ranked["quality"] != UNDETERMINED]
    counts = {str(name): int(count) for name, count in solved["quality"].value_counts(sort=False).items()}
    summary = {"n_mechanisms": len(solved), "mechanism_qualities": counts}
    if motions.empty:
        return summary
    if len(solved):
        page.headline("Mechanisms", f"{len(solved):,}", ", ".join(f"{count} {name}" for name, count in counts.items()))
    read = ranked[ranked["n_polarities"] > 0]
    limits = ", ".join(f"{grade.name} within {grade.kagan_90_deg:g}°" for grade in GRADES[:-1])
    page.section(
        "Focal mechanisms",
        f"{len(solved):,} of the {len(read):,} events with first motions have a mechanism. The quality says how far it "
        f"may be rotated from the truth, with 90% probability: {limits}, D more. First motions do not tell which of "
        "the two planes is the fault.",
    )
    if reasons := Counter(reason.partition(":")[0] for reason in read["reason"] if reason):
        page.text(f"Undetermined: {'; '.join(f'{reason} ({count:,})' for reason, count in reasons.most_common())}.")
    _beachballs(page, read, motions, settings)
    if len(good := solved[solved["quality"] != GRADES[-1].name]) >= _MIN_AXES:
        _axes(page, good, settings)
    if len(solved):
        table = solved.head(_MAX_DRAWN)[list(_HEADINGS)].round().rename(columns=_HEADINGS)
        page.table(table, "The plane that dips less; the file has both, and the axes.", "mechanisms.csv")
    page.methods(
        "Focal mechanisms are the centres of the probability distribution of double couples given the P first motions, "
        f"allowing for {settings.wrong_share:.0%} wrong polarities, errors of {settings.takeoff_error_deg:g}° in "
        f"take-off angle and {settings.azimuth_error_deg:g}° in azimuth, and, where rays were traced, "
        f"{settings.trials} draws of the location's error, after Hardebeck and Shearer (2002).",
        [_HASH],
    )
    return summary


def _net_name(settings: MechanismSettings) -> str:
    return f"{settings.hemisphere.capitalize()} hemisphere, {settings.projection.replace('_', '-')} projection"


def _beachballs(page: Page, ranked: pd.DataFrame, motions: pd.DataFrame, settings: MechanismSettings) -> None:
    # Undetermined events only fill the first row.
    drawn = ranked.head(min(max((ranked["quality"] != UNDETERMINED).sum(), _PER_ROW), _MAX_DRAWN))
    rows = math.ceil(len(drawn) / _PER_ROW)
    figure, axes = new_figure(rows, _PER_ROW, height_in=1.62 * rows, squeeze=False)
    for axis in axes.flat:
        axis.set_axis_off()
    for axis, mechanism in zip(axes.flat, drawn.itertuples(), strict=False):
        draw_beachball(axis, mechanism, motions[motions["event_id"] == mechanism.event_id], settings)
        size = f"M {mechanism.magnitude:.1f}, " if math.isfinite(mechanism.magnitude) else ""
        name = mechanism.event_id if len(mechanism.event_id) <= 20 else f"…{mechanism.event_id[-19:]}"
        axis.set_title(f"{name}\n{size}{mechanism.quality}", loc="center", size=7.5, pad=1)
    which = f"The best {len(drawn)} of {len(ranked):,} events. " if len(drawn) < len(ranked) else ""
    caption = (
        f"{which}{_net_name(settings)}, north up; compressional quadrants are shaded. Filled dots are first motions "
        "up, open ones down, and orange ones contradict the mechanism."
    )
    page.figure(figure, "beachballs", caption, ["mechanisms.csv", "first_motions.nc"])


def _axes(page: Page, mechanisms: pd.DataFrame, settings: MechanismSettings) -> None:
    figure, (net, kinds) = new_figure(1, 2, height_in=3)
    net.set(xlim=(-1.05, 1.05), ylim=(-1.05, 1.05), aspect="equal")
    net.set_axis_off()
    net.add_patch(Circle((0, 0), 1, fill=False, color=BLACK, linewidth=0.9))
    for name, colour, marker in (("p", BLUE, "o"), ("t", ORANGE, "^")):
        axes = ray_vectors(mechanisms[f"{name}_trend_deg"].to_numpy(), 90 - mechanisms[f"{name}_plunge_deg"].to_numpy())
        style = {"alpha": 0.75, "linewidths": 0, "rasterized": len(axes) > MAX_VECTOR_POINTS}
        net.scatter(
            *project(axes, settings),
            20 if len(axes) < 300 else 5,
            colour,
            marker=marker,
            label=f"{name.upper()} axis",
            **style,
        )
    net.legend(loc="upper left", bbox_to_anchor=(-0.35, 1))
    counts = mechanisms["fault_type"].value_counts().sort_index(ascending=False)
    kinds.bar_label(kinds.barh(counts.index, counts, 0.6), padding=3)
    kinds.set(xlabel="Events", ylim=(-0.6, max(len(counts), 4) - 0.4))
    kinds.xaxis.get_major_locator().set_params(integer=True)
    caption = f"Axes and fault types of the mechanisms of quality A to C. {_net_name(settings)}, north up."
    page.figure(figure, "mechanism-axes", caption, "mechanisms.csv")
