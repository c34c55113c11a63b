"""The dispersion plots' values on hover, and what a drag over them can say."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seismake.earth._waves import WAVES
from seismake.report._review import MODE, X_MAX, X_MIN, Y_MAX, Y_MIN, Action, Plot, Points


def dispersion_plots(figure: Figure, table: pd.DataFrame, picks: bool = False) -> list[Plot]:
    """A figure's panels of velocity against frequency, which have their wave for a `gid`.

    They know the combined curves, and with `picks` each method's points too.
    """
    return [_plot(axes, table, wave, picks) for axes in figure.axes for wave in WAVES if axes.get_gid() == wave]


def _plot(axes: Axes, table: pd.DataFrame, wave: str, picks: bool) -> Plot:
    own = table[table["wave"] == wave].dropna(subset="velocity_m_s")
    combined, given = own["method"] == "combined", own["array"] == "given"
    measured = own[combined & ~given]
    points = [_points("Combined", measured)._replace(modes=measured["mode"].tolist(), states=_states(measured))]
    if picks:
        points.append(_points("Given", own[given]))
        points += [_points(f"{key[0]}, {key[1]}", each) for key, each in own[~combined].groupby(["method", "array"])]
    box = {"wave": wave, "min_hz": X_MIN, "max_hz": X_MAX, "min_m_s": Y_MIN, "max_m_s": Y_MAX}
    changes: dict[str, dict[str, str | bool]] = {
        "Trim": {"use": False},
        f"Relabel as mode {MODE}": {"as_mode": MODE},
        f"Accept as mode {MODE}": {"as_mode": MODE, "accept": True},
    }
    actions = [Action(label, ("bands",), box | change, append=True) for label, change in changes.items()]
    return Plot(axes, f"{wave.title()} waves", ("Hz", "m/s"), points, actions if len(measured) else [])


def _states(points: pd.DataFrame) -> list[str]:
    return points["reason"].replace("", "usable").mask(points["accepted"], "accepted").tolist()


def _points(label: str, points: pd.DataFrame) -> Points:
    errors = [f"± {float(f'{sigma_m_s:.2g}'):g} m/s, " * (sigma_m_s > 0) for sigma_m_s in points["sigma_m_s"]]
    notes = [f"{e}mode {mode}\n{state}" for e, mode, state in zip(errors, points["mode"], _states(points), strict=True)]
    return Points(label, points["frequency_hz"], points["velocity_m_s"], notes)
