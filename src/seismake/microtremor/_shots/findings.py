"""What the source positions together say of the geophones and of the ground."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from seismake._core.findings import warn
from seismake._core.names import some
from seismake.microtremor._shots.gather import FAULTS, line_of
from seismake.microtremor._shots.line import geophone_name
from seismake.microtremor._shots.picks import Spread
from seismake.microtremor._shots.ridge import ridge_within
from seismake.signal._spectral.frequency_grid import STEPS_PER_OCTAVE, grid_hz

#: On flat ground, forward and reverse shots differ by the modes' interference: a few percent, of changing sign. They
#: disagree if they typically differ by more than this share, one way, over an octave.
_MAX_SIDE_DIFFERENCE = 0.08
#: Modes that the receivers do not resolve pull at a peak, differently at each offset, by up to this share of its
#: width, which is the wavelength over their span.
_MODE_PULL = 0.2
#: That octave may have gaps, but needs this many frequencies.
_MIN_SIDE_STEPS = 9


def trace_table(gathers: Iterable[xr.Dataset]) -> pd.DataFrame:
    """`geophone`, `source_m`, `fault` and `used` for each trace of each stack."""
    rows = []
    for gather in gathers:
        line = line_of(gather)
        for receiver_m, fault in zip(line.receiver_m, gather["fault"].to_numpy(), strict=True):
            used = not fault and not gather.attrs["problem"]
            rows.append((geophone_name(line.wave, receiver_m), line.source_m, FAULTS[fault], used))
    return pd.DataFrame(rows, columns=["geophone", "source_m", "fault", "used"])


def warn_of_traces(gathers: Sequence[xr.Dataset]) -> None:
    """One finding for each kind of fault."""
    traces = trace_table(gathers)
    for fault, own in traces[traces["fault"] != ""].groupby("fault"):
        names = own["geophone"].unique().tolist()
        what = "dead or drowned in noise" if fault == "dead" else fault
        message = f"{len(own)} of the shots' {len(traces)} traces are {what}, and left out: those of {some(names)}."
        warn("traces_dropped", message, names, level="note")


def warn_of_uneven_ground(spread: Spread) -> None:
    """Compare forward and reverse shots.

    Over a whole spread, both average the same ground, however uneven. So their nearer halves are compared too.
    """
    sides = [
        Spread(spread.name, [gather for gather in spread.gathers if line_of(gather).side == side]) for side in (1, -1)
    ]
    if not all(side.gathers for side in sides):
        return
    longest_m = min(side.wavelengths_m[1] for side in sides)
    length_m = np.mean([np.ptp(line_of(gather, live=True).offset_m) for gather in spread.gathers])
    for name, share, where in (("beam", 1.0, ""), ("near_beam", 0.5, ", each on its nearer half of the spread")):
        forward, reverse = (
            ridge_within(side.peaks(name), spread.wavelengths_m[0], share * longest_m).set_index("step")["log_m_s"]
            for side in sides
        )
        difference = (forward - reverse).reindex(spread.gathers[0]["step"].to_numpy())
        wavelength_m = np.exp(forward.reindex(difference.index)) / grid_hz(difference.index.to_numpy())
        allowed = np.hypot(_MAX_SIDE_DIFFERENCE, _MODE_PULL * wavelength_m / (share * length_m))
        typical, excess = (
            each.rolling(STEPS_PER_OCTAVE, _MIN_SIDE_STEPS).median() for each in (difference, difference / allowed)
        )
        if excess.abs().max() > 1:
            step = int(excess.abs().idxmax())
            low_hz, high_hz = grid_hz(difference.loc[step - STEPS_PER_OCTAVE + 1 : step].dropna().index[[0, -1]])
            warn(
                "ground_uneven",
                f"From {low_hz:.3g} to {high_hz:.3g} Hz, the forward shots give {np.expm1(abs(typical[step])):.0%} "
                f"{'faster' if typical[step] > 0 else 'slower'} {spread.lines[0].wave.title()} waves than the reverse "
                f"ones{where}. The ground is not flat-layered, so the profile is a mean that may hold at neither end. "
                "Lay the line along the strike, or analyse each end's shots as a study of its own.",
                ["shots"],
                level="doubt",
            )
            return
