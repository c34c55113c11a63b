"""One source position, from its blows to its images."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from seismake._core.findings import warn
from seismake.microtremor._shots.image import VELOCITY_M_S, image, image_steps, phases, steering
from seismake.microtremor._shots.line import MIN_TRACES, Line
from seismake.microtremor._shots.stack import Stack, stack_blows
from seismake.microtremor._shots.traces import polarities, runs_backwards
from seismake.signal._spectral.frequency_grid import grid_hz

#: What may be wrong with a trace. The product's `fault` counts from the first, which is nothing.
FAULTS = ("", "dead", "reversed", "clipped")
_DEAD = FAULTS.index("dead")
_REVERSED = FAULTS.index("reversed")
_CLIPPED = FAULTS.index("clipped")


def image_gather(blows: Sequence[np.ndarray], delays_s: Sequence[float], rate_hz: float, line: Line) -> xr.Dataset:
    """The stack of some blows, each by receiver and sample; its traces' faults; and its images.

    `beam` is of cylindrical waves and `phase_shift` of plane ones. `near_beam` is that of the nearer half of the
    receivers. If the gather is of no use, they are missing and the attribute `problem` says why.
    """
    stack, steps, offset_m = stack_blows(blows, delays_s, rate_hz), image_steps(rate_hz), np.array(line.offset_m)
    _warn_of_blows(stack, line)
    fault = np.zeros(len(offset_m), np.int8)
    empty = (stack.flat | stack.clipped)[stack.used].all(axis=0)
    fault[empty] = np.where(stack.clipped.any(axis=0), _CLIPPED, _DEAD)[empty]
    spectra = phases(stack.samples, rate_hz, steps)
    if not (problem := _problem(stack.samples, offset_m, fault)):
        live = fault == 0
        sign = polarities(spectra[..., live], grid_hz(steps), offset_m[live])
        fault[live] = np.select([sign == 0, sign < 0], [_DEAD, _REVERSED], 0)
        problem = _problem(stack.samples, offset_m, fault)
    product = xr.Dataset(
        {
            "samples": (("receiver", "time_s"), stack.samples.astype(np.float32)),
            "receiver_m": ("receiver", line.receiver_m),
            "offset_m": ("receiver", offset_m),
            "fault": ("receiver", fault),
            "blow_used": ("blow", stack.used),
        },
        {"time_s": stack.start_s + np.arange(stack.samples.shape[1]) / rate_hz},
        {"wave": line.wave, "source_m": line.source_m, "problem": problem},
    )
    if problem:
        warn("shot_unusable", f"Nothing is used of {line}: {problem}.", ["shots"])
        return product
    live = fault == 0
    near = live & (offset_m <= np.median(offset_m[live]))
    plane, cylindrical = (steering(steps, offset_m, kind) for kind in (False, True))
    kinds = {"beam": (live, cylindrical), "phase_shift": (live, plane), "near_beam": (near, cylindrical)}
    images = {
        name: (("step", "velocity_m_s"), image(spectra[..., kept], steered[kept]))
        for name, (kept, steered) in kinds.items()
    }
    coordinates = {"step": steps, "frequency_hz": ("step", grid_hz(steps)), "velocity_m_s": VELOCITY_M_S}
    return product.assign_coords(coordinates).assign(images)


def line_of(gather: xr.Dataset, live: bool = False) -> Line:
    """A gather's geometry: as laid out, or of its `live` traces."""
    places = (gather[name].to_numpy().tolist() for name in ("receiver_m", "offset_m"))
    line = Line(gather.attrs["wave"], float(gather.attrs["source_m"]), *places)
    return line.only(gather["fault"].to_numpy() == 0) if live else line


def _problem(samples: np.ndarray, offset_m: np.ndarray, fault: np.ndarray) -> str:
    live = fault == 0
    if live.sum() < MIN_TRACES:
        return f"only {live.sum()} traces are neither dead, reversed nor clipped, and {MIN_TRACES} are needed"
    if runs_backwards(samples[live], offset_m[live]):
        return "the waves reach its far receivers first. Check the source's position and the order of the channels"
    return ""


def _warn_of_blows(stack: Stack, line: Line) -> None:
    if stack.used.any() and not stack.used.all():
        warn(
            "blow_unlike",
            f"Of the {len(stack.used)} blows of {line}, {np.sum(~stack.used)} did not resemble the rest and are not "
            "stacked. A false trigger may be the cause, or a source position that was not updated.",
            ["shots"],
        )
