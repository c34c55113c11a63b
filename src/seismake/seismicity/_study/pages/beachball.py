"""The focal sphere on paper."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.patches import Circle

from seismake.report._style import BLACK, RED
from seismake.seismicity._catalog.settings import MechanismSettings
from seismake.seismicity._mechanisms.double_couple import fault_vectors, p_radiation, principal_axes, ray_vectors

#: Pale, so that the first motions show on it.
COMPRESSION = "#b9d7ea"
#: Rings on which the radiation is contoured: 2° apart, so that the nodal lines look smooth.
_RINGS = 46
#: And spokes, 3° apart.
_SPOKES = 121


def project(vectors: np.ndarray, settings: MechanismSettings) -> tuple[np.ndarray, np.ndarray]:
    """Where lines through the centre (north, east, down) pierce the hemisphere, east and north in a unit circle.

    At an angle i from the pole the radius is √2 sin(i/2) for equal areas, and tan(i/2) in the stereographic net.
    """
    north, east, down = np.moveaxis(vectors, -1, 0)
    side = np.where((down >= 0) == (settings.hemisphere == "lower"), 1, -1)
    shrink = (1 + np.abs(down)) ** (0.5 if settings.projection == "equal_area" else 1)
    return side * east / shrink, side * north / shrink


def draw_beachball(axes: Any, mechanism: Any, motions: pd.DataFrame, settings: MechanismSettings) -> None:
    """A row of `mechanisms` with its first motions; an undetermined one shows the motions alone."""
    axes.set(xlim=(-1.08, 1.08), ylim=(-1.08, 1.08), aspect="equal")
    axes.set_axis_off()
    if np.isfinite(mechanism.strike_deg):
        normal, slip = fault_vectors(mechanism.strike_deg, mechanism.dip_deg, mechanism.rake_deg)
        # Just short of the horizontal, so that the rim stays on its own side.
        from_pole_deg = np.linspace(0, 89.99, _RINGS)[:, None]
        net = ray_vectors(np.linspace(0, 360, _SPOKES), from_pole_deg)
        places, radiation = project(net, settings), p_radiation(normal, slip, net)
        axes.contourf(*places, radiation, [0, 2], colors=[COMPRESSION])
        axes.contour(*places, radiation, [0], colors=BLACK, linewidths=0.7)
        for letter, axis in zip("TP", principal_axes(normal, slip), strict=False):
            east, north = project(axis, settings)
            axes.text(
                0.93 * east,
                0.93 * north,
                letter,
                ha="center",
                va="center",
                weight="bold",
                size=9,
                zorder=5,
                color="#004b76",
            )
    axes.add_patch(Circle((0, 0), 1, fill=False, color=BLACK, linewidth=0.9))
    east, north = project(ray_vectors(motions["azimuth_deg"].to_numpy(), motions["takeoff_deg"].to_numpy()), settings)
    colours = np.where(motions["radiation"] * motions["polarity"] < 0, RED, BLACK).tolist()
    faces = np.where(motions["polarity"] > 0, colours, "white").tolist()
    axes.scatter(east, north, 13, faces, edgecolors=colours, linewidths=0.7, zorder=4)
