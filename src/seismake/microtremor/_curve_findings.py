"""The findings about the measured dispersion curves."""

import numpy as np
import pandas as pd

from seismake._core.findings import Level, warn
from seismake._surface_waves.table import ABOVE_BAND, NO_DIRECTION, OFF_RIDGE, POOR_FIT, UNCLEAR, usable_curve

#: Two curves disagree if they differ by more than this share, the methods' own error at the edges of their bands.
_MAX_DIFFERENCE = 0.1
#: Two methods must also differ by more than this many joint sigmas, which chance gives once in twenty.
_MAX_DIFFERENCE_SIGMAS = 2.0
#: And they must do so at this many frequencies, since any method has an outlier or two.
_MIN_DIFFERING_POINTS = 3
#: A pick off the ridge speaks against it from this weight on: it was seen in half the blocks, or has even odds.
_MIN_WEIGHT = 0.5
#: A smaller error of direction, as from a sensor that began after another had stopped, is not worth telling.
_MIN_DIRECTION_ERROR = 0.03
#: Noise from both ends of a line leaves a smaller error of direction than this.
_MAX_SURE_DIRECTION_ERROR = 0.09
#: The phase velocity of peat.
_MIN_PLAUSIBLE_M_S = 40
#: The phase velocity of the lower crust.
_MAX_PLAUSIBLE_M_S = 4200


def warn_of_disagreement(points: pd.DataFrame, by_models: bool) -> None:
    """One finding a wave, for the two methods' curves that differ at the most frequencies.

    Where models fit the coherency they tell which is right, and the answer does not rest on either.
    """
    strong = (points["reason"] == "") | ((points["reason"] == OFF_RIDGE) & (points["weight"] >= _MIN_WEIGHT))
    strong &= (points["mode"] == 0) & (points["method"] != "spac_extrema")
    several = points["array"].nunique() > 1
    for wave, group in points[strong].groupby("wave"):
        named = group.assign(name=group["method"] + (" on " + group["array"] if several else ""))
        pairs = named.merge(named[named["reason"] == ""], on=["step", "frequency_hz"])
        pairs["miss"] = abs(np.log(pairs["velocity_m_s_x"] / pairs["velocity_m_s_y"]))
        allowed = np.maximum(_MAX_DIFFERENCE, _MAX_DIFFERENCE_SIGMAS * np.hypot(pairs["error_x"], pairs["error_y"]))
        apart = [rows for _, rows in pairs[pairs["miss"] > allowed].groupby(["name_x", "name_y"])]
        worst = max(apart, key=len, default=pairs[:0])
        if len(worst) >= _MIN_DIFFERING_POINTS:
            warn(
                "methods_disagree",
                f"The methods disagree on the {str(wave).title()} wave {_span(worst)}: {worst['name_x'].iloc[0]} and "
                f"{worst['name_y'].iloc[0]} differ by about {np.expm1(worst['miss'].median()):.0%} at {len(worst)} "
                "frequencies. A second mode, a source close by or uneven ground may be the cause; "
                "trim the band under `bands` if it looks wrong.",
                ["bands"],
                level="warning" if by_models else "doubt",
            )


def warn_of_directions(points: pd.DataFrame) -> None:
    """Tell what it costs a line, or pairs recorded in turn, that they cannot cancel the directions of the noise.

    Under noise from one side the error has a long tail, which no sigma holds. That is a doubt unless other arrays or
    methods have measured half of that band.
    """
    usable, blind = points["reason"] == "", points["direction_error"] > _MIN_DIRECTION_ERROR
    checked = points.loc[usable & ~blind & (points["wave"] == "rayleigh"), "step"]
    for array, own in points[blind].groupby("array"):
        used, lost = own[own["reason"] == ""], own[own["reason"] == NO_DIRECTION]
        which = f"The layout {array}" if points["array"].nunique() > 1 else "The layout"
        if not len(used) and not len(lost):
            continue
        error = used["direction_error"].median()
        message = f"{which} cannot tell a slow wave that crosses its pairs from a fast one that runs along them."
        if len(used):
            message += f" Its velocities {_span(used)} are uncertain by about {error:.0%} for that, and all alike."
        if len(lost):
            message += f" At {len(lost)} frequencies the noise leaves them open, and they are not usable."
        unsure = error > _MAX_SURE_DIRECTION_ERROR and used["step"].isin(checked).mean() < 0.5
        if unsure or not len(used):
            message += (
                " The true ones may be slower still. Add hammer blows or sensors off the line, or record all sensors "
                "at once."
            )
        level: Level = "doubt" if unsure else "note" if len(used) else "warning"
        warn("noise_direction_unknown", message, [str(array)], level=level)


def warn_of_unclear_modes(curves: pd.DataFrame) -> None:
    """Tell of each part of a combined curve that is left out because its mode is unclear."""
    unclear = curves[(curves["method"] == "combined") & (curves["reason"] == UNCLEAR)]
    for (wave, mode), ridge in unclear.groupby(["wave", "mode"]):
        if mode:
            warn(
                "mode_unclear",
                f"A faster {wave.title()} ridge {_span(ridge)} ({ridge['velocity_m_s'].median():.0f} m/s) is listed as "
                f"mode {mode} but not usable, as its mode is unclear. If you know it, say so under `bands`.",
                ["bands"],
                level="note",
            )
        else:
            warn(
                "mode_jump",
                f"The {wave.title()} curve rises as a fundamental mode cannot, so {_span(ridge)} a higher mode has "
                "joined it or taken over. That band is not usable. If you know its mode, say so under `bands`.",
                ["bands"],
            )


def warn_of_blends(combined: pd.DataFrame) -> None:
    """Tell where the models find that no one mode rules a wave."""
    for wave, points in combined.groupby("wave"):
        blends = points[(points["reason"] == UNCLEAR) & ~points["step"].isin(points["step"][points["reason"] == ""])]
        if blends["step"].nunique() >= _MIN_DIFFERING_POINTS:
            warn(
                "modes_blend",
                f"At {blends['step'].nunique()} frequencies {_span(blends)}, the {str(wave).title()} wave is a blend "
                "of modes. The inversion allows for that, but those points are no mode's velocity, and not usable.",
                level="note",
            )


def warn_of_accepted(combined: pd.DataFrame) -> None:
    """Tell of the points that are usable only because `bands` accepts them."""
    accepted = combined[(combined["reason"] == "") & (combined["waived"] != "")]
    for (wave, mode), points in accepted.groupby(["wave", "mode"]):
        # The other limits show in a point's sigma. An alias, a misfit or a wave that crosses a line does not.
        unbounded = points["waived"].isin([ABOVE_BAND, POOR_FIT, NO_DIRECTION]).any()
        warn(
            "points_accepted",
            f"Under `bands`, the user accepted {len(points)} point{'s' * (len(points) > 1)} of {str(wave).title()} "
            f"mode {mode} {_span(points)} that the limits rejected ({'; '.join(sorted(set(points['waived'])))})."
            + " Their sigma does not allow for that."
            * int(unbounded),
            ["bands"],
            level="doubt" if unbounded else "warning",
        )


def warn_of_rayleigh_curve(table: pd.DataFrame, by_models: bool, checked: bool) -> None:
    """Tell if the records gave an implausible Rayleigh curve; and unless models fit them, none.

    One from SPAC alone is in doubt unless the models have `checked` more of the records than its points.
    """
    usable = table[(table["wave"] == "rayleigh") & ((table["mode"] == 0) | by_models) & table["usable"]]
    if by_models and not len(usable):
        return
    if not len(usable):
        warn(
            "curve_missing",
            "The records give no usable Rayleigh curve: no ridge lies within the wavelengths that the layout resolves. "
            "Check the coordinates and their unit; and of an array, the clocks and the SPAC coefficients, which should "
            "near 1 at low frequencies.",
            level="failure",
        )
        return
    if not checked and not usable["method"].isin(["beam", "capon", "masw"]).any():
        warn(
            "curve_spac_only",
            "The Rayleigh curve rests on SPAC alone, so nothing checks that it is a single mode.",
            level="doubt",
        )
    if not _MIN_PLAUSIBLE_M_S <= (velocity_m_s := usable["velocity_m_s"].median()) <= _MAX_PLAUSIBLE_M_S:
        message = f"No ground has a phase velocity of {velocity_m_s:.3g} m/s. Check the coordinates' unit."
        warn("velocity_implausible", message, ["stations"], level="doubt")


def warn_of_given_curve(table: pd.DataFrame, given: pd.DataFrame) -> None:
    """Tell where a user's curve disagrees with the measured one."""
    for (wave, mode), theirs in given.groupby(["wave", "mode"]):
        ours = usable_curve(table, wave, mode)
        shared = theirs[theirs["frequency_hz"].between(ours["frequency_hz"].min(), ours["frequency_hz"].max())]
        if not len(shared):
            continue
        ratio = shared["velocity_m_s"] / np.interp(shared["frequency_hz"], ours["frequency_hz"], ours["velocity_m_s"])
        if abs(np.log(ratio)).median() > _MAX_DIFFERENCE:
            warn(
                "given_curve_differs",
                f"The given {wave.title()} curve differs from the records' by {ratio.median() - 1:+.0%} "
                f"{_span(shared)}. Check that both are the same mode at the same place.",
                ["dispersion"],
                level="doubt",
            )


def _span(points: pd.DataFrame) -> str:
    return f"from {points['frequency_hz'].min():.3g} to {points['frequency_hz'].max():.3g} Hz"
