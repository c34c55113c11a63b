"""The turns that an array's horizontals were given, day by day, and what the user is told of them."""

import numpy as np
import pandas as pd
import xarray as xr

from seismake._core.findings import warn
from seismake._stats.angles import wrap_deg
from seismake.signal._records.record import station

#: What each day's sums say of a sensor's turn, and the value of a sensor that was not turned.
_UNTURNED = {"turn_deg": np.nan, "turn_doubt_deg": np.nan, "mirrored": False, "azimuth_stated": True}
_COLUMNS = ["station", "turn_deg", "doubt_deg", "mirrored", "stated", "north", "days"]


class TurnHistory:
    """Collects the days' turns."""

    def __init__(self, sensors: int) -> None:
        self._sensors = sensors
        self._days: dict[str, list[np.ndarray]] = {name: [] for name in _UNTURNED}
        self._north: list[str] = []
        self._pointing = np.zeros(sensors, complex)

    def add(self, day: xr.Dataset, place: np.ndarray) -> int:
        """Keep a day whose sensors have these places in the array. The result is the sign for its horizontal motion:
        -1 if its Rayleigh waves gave as north what the days before took for south."""
        for name, default in _UNTURNED.items():
            self._days[name].append(np.full(self._sensors, default))
            self._days[name][-1][place] = day[name].to_numpy()
        self._north.append(day.attrs["north"])
        turn_deg = self._days["turn_deg"][-1]
        pointing = np.nan_to_num(np.exp(1j * np.radians(turn_deg)))
        sign = -1 if self._north[-1] != "stated" and np.vdot(self._pointing, pointing).real < 0 else 1
        turn_deg[:] = wrap_deg(turn_deg + 180 * (sign < 0))
        self._pointing += sign * pointing
        return sign

    def variables(self) -> dict[str, xr.Variable]:
        """For the stack."""
        days = {f"day_{name}": xr.Variable(("day", "sensor"), np.array(rows)) for name, rows in self._days.items()}
        return days | {"day_north": xr.Variable("day", np.array(self._north, str))}


def turn_table(stack: xr.Dataset) -> pd.DataFrame:
    """A row for each sensor whose horizontals were turned, with the turn of its most typical day."""
    turn_deg, doubt_deg, mirrored, stated = (stack[f"day_{name}"].to_numpy() for name in _UNTURNED)
    rows = []
    for index, name in enumerate(stack["sensor"].to_numpy()):
        if len(days := np.flatnonzero(np.isfinite(turn_deg[:, index]))):
            day = days[abs(wrap_deg(turn_deg[days, index, None] - turn_deg[days, index])).sum(axis=1).argmin()]
            angles_deg = (round(float(each[day, index]), 1) for each in (turn_deg, doubt_deg))
            state = bool(mirrored[day, index]), bool(stated[day, index]), str(stack["day_north"].to_numpy()[day])
            rows.append((station(str(name)), *angles_deg, *state, len(days)))
    return pd.DataFrame(rows, columns=_COLUMNS)


def warn_of_turns(stack: xr.Dataset, where: str) -> None:
    """Tell of the horizontals that were turned; `where` names the array, or is empty."""
    table = turn_table(stack)
    overruled, stated = (table["north"] == "overruled") & table["stated"], table["stated"].astype(bool)
    if overruled.any():
        rows = table[overruled]
        mirrored = rows["mirrored"].mean() > 0.5
        cause = (
            "are a mirror image of the coordinates. Check whether the two horizontals, or east and north in the "
            "station table, or latitude and longitude, are swapped"
            if mirrored
            else "do not point where the coordinates have north. Check the declination and the table's axes"
        )
        message = f"By Rayleigh waves, the horizontals{where} {cause}. They were turned to fit: {_listed(rows)}."
        # Swapped latitudes and longitudes also stretch the layout, and no turn mends that.
        warn("array_misoriented", message, rows["station"], level="doubt" if mirrored else "warning")
    for row in table[stated & ~overruled].to_dict("records"):
        when = f"On {row['days']} of {stack.attrs['days']} days, " if row["days"] < stack.attrs["days"] else ""
        fault = (
            f"has left-handed horizontals, with the first at {row['turn_deg']:+.0f}° (clockwise) from its stated "
            "azimuth. That was corrected; check whether one channel is reversed, or the two are swapped"
            if row["mirrored"]
            else f"is misoriented by {row['turn_deg']:+.0f}° (clockwise) against the rest. That was corrected; add it "
            "to its azimuth_deg in the station table"
        )
        warn("sensor_misoriented", f"{when}{row['station']}{where} {fault}.", [row["station"]])
    assumed = table["north"] == "assumed"
    if len(rows := table[~stated & ~assumed]):
        source = "the stated azimuths" if (rows["north"] == "stated").all() else "Rayleigh waves, so it may be south"
        warn(
            "azimuth_estimated",
            f"Horizontals{where} without a stated azimuth were oriented from the records: {_listed(rows)}. The angles "
            f"are clockwise to the first channel, and north is from {source}.",
            rows["station"],
            level="note",
        )
    if len(rows := table[assumed]):
        warn(
            "azimuth_assumed",
            f"No azimuth is stated{where}, and the records do not show north. Most of the horizontals point alike, and "
            f"that is taken for north: {_listed(rows)}. If it is not, the Love curve is wrong; give azimuth_deg of one "
            "sensor in the station table.",
            rows["station"],
            level="doubt",
        )


def _listed(rows: pd.DataFrame) -> str:
    return ", ".join(
        f"{row['station']} {round(row['turn_deg']):+d}°{' (left-handed)' * row['mirrored']}"
        for row in rows.to_dict("records")
    )
