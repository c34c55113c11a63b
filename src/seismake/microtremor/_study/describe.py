"""What `seismake check` says that a layout can measure."""

import numpy as np

from seismake.microtremor._array.geometry import (
    MIN_HALF_WIDTHS,
    NEAR_FIELD_WAVELENGTH_M,
    is_line,
    layout_limits,
    pair_distances_m,
)
from seismake.microtremor._study.layouts import Layout
from seismake.microtremor._study.pairs import fixed_sensor
from seismake.signal._records.record import station

#: Soft soil and stiff soil, to turn a layout's wavelengths into frequencies before anything is measured.
_EXAMPLE_M_S = (200, 600)


def describe_layout(position_m: np.ndarray) -> str:
    """Its size, its band and its depth."""
    limits, distance_m, line = layout_limits(position_m), pair_distances_m(position_m), is_line(position_m)
    shortest_m, longest_m = limits.wavelengths_m
    longest_m /= MIN_HALF_WIDTHS["line"] if line else 1
    bands = ", ".join(f"{c / longest_m:.2g} to {c / shortest_m:.2g} Hz at {c} m/s" for c in _EXAMPLE_M_S)
    text = (
        f"{len(position_m)} sensors{' on a line' * line}, {distance_m.min():,.1f} to {distance_m.max():,.1f} m apart; "
        f"usable band: wavelengths of {shortest_m:,.1f} to {longest_m:,.0f} m ({bands}); "
        f"depth to about {longest_m / 2:,.0f} m"
    )
    if line:
        return f"{text}, if some of the noise runs along the line"
    if longest_m < NEAR_FIELD_WAVELENGTH_M:
        quiet_m = NEAR_FIELD_WAVELENGTH_M / MIN_HALF_WIDTHS["spac"]
        return f"{text}; wavelengths up to {quiet_m:.0f} m if the sensors prove quiet"
    return text


def describe_recorded(layout: Layout, position_m: np.ndarray) -> str:
    """The same, and how long it ran."""
    if paired := fixed_sensor(layout):
        return (
            f"{describe_layout(position_m)}; {len(paired[1])} pairs with {station(paired[0])}, one "
            f"after another, {sum(paired[1]) / 60:,.0f} minutes in all"
        )
    return f"{describe_layout(position_m)}; {layout.together_s / 60:,.0f} minutes of common time"
