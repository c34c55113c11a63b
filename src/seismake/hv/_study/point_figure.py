"""Each point's figure, and the page that shows them all.

They are SVG, written as text: under 2 ms a point, where hvsrpy's figure in Matplotlib takes 170
(`benchmarks/hv_survey.py`).
"""

import base64
import math
import struct
import zlib
from collections.abc import Iterable, Mapping
from html import escape
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np

from seismake._core.time import iso
from seismake.hv._peak import CLARITY, RELIABILITY
from seismake.hv._study.tables import figure_file
from seismake.report._style import BLACK, BLUE, GREY, LIGHT_GREY, ORANGE, RED

#: The whole figure, in units so small that whole numbers draw smooth curves.
_SIZE = (2400, 1620)
#: The left and right edges of both panels.
_LEFT_RIGHT = (190, 2150)
#: The top and bottom of the curves' panel.
_CURVES = (260, 1060)
#: And of the azimuths'.
_AZIMUTHS = (1110, 1450)
#: Five colours of viridis, between which the rest lie on straight lines.
_VIRIDIS = np.array([(68, 1, 84), (59, 82, 139), (33, 145, 140), (94, 201, 98), (253, 231, 37)])
_PALETTE = np.array([np.interp(np.linspace(0, 4, 64), range(5), each) for each in _VIRIDIS.T], np.uint8).T.tobytes()


class PointCurves(NamedTuple):
    """H/V as (mean, lower and upper; frequency), as (window, frequency) and as (azimuth, frequency)."""

    frequency_hz: np.ndarray
    curves: np.ndarray
    windows: np.ndarray
    kept: np.ndarray
    by_azimuth: np.ndarray


def describe_peak(point: Mapping[Any, Any]) -> str:
    """A point's result in one line."""
    if math.isnan(point["f0_hz"]):
        return point["status"]
    words = [f"f0 {point['f0_hz']:.3g} ± {point['f0_sigma_hz']:.2g} Hz", f"height {point['height']:.3g}"]
    if point["f1_hz"] > 0:
        words.append(f"second peak {point['f1_hz']:.3g} Hz")
    if point["depth_m"] > 0:
        low, depth, high = (f"{float(f'{point[name]:.3g}'):g}" for name in ("depth_low_m", "depth_m", "depth_high_m"))
        words.append(f"bedrock {depth} m ({low} to {high})")
    return f"{point['status']}: {', '.join(words)}"


def point_figure(point: Mapping[Any, Any], own: PointCurves) -> bytes:
    """A point's curve with its scatter, windows and peaks, above H/V by azimuth. `point` is its row of the table."""
    known = np.isfinite(own.curves[0])
    frequency_hz, (mean, low, high) = own.frequency_hz[known], own.curves[:, known]
    (left, right), (top, bottom) = _LEFT_RIGHT, _CURVES
    # Tilt can raise the lowest frequencies far above the peak, and is then cut off.
    highest = float(np.fmin(mean.max(), 1.3 * np.fmax(point["height"], point["f1_height"])))
    step = _round_above(max(1.25 * highest, 3) / 6)
    ceiling = 6 * step

    def x_of(hz: Any) -> Any:
        return left + (right - left) * np.log(hz / frequency_hz[0]) / math.log(frequency_hz[-1] / frequency_hz[0])

    def y_of(hv: Any) -> Any:
        return bottom - (bottom - top) * np.minimum(hv / ceiling, 1)

    x = x_of(frequency_hz)
    ticks_hz = [hz for power in range(-2, 3) for one in (1, 2, 5) if left <= x_of(hz := one * 10.0**power) <= right]
    grid = "".join(f"M{x_of(hz):.0f} {top}V{bottom}" for hz in ticks_hz)
    grid += "".join(f"M{left} {y_of(number * step):.0f}H{right}" for number in range(7))
    windows, drawn = y_of(own.windows[:, known][:, ::2]), np.isfinite(own.windows).any(axis=1)
    met = [sum(point[name] for name in names) for names in (RELIABILITY, CLARITY)]
    facts = f"{iso(point['start_s'])} UTC; {point['n_windows']} windows of {point['window_s']:g} s"
    facts += f", {point['n_rejected']} rejected" * (point["n_rejected"] > 0)
    facts += f"; SESAME: reliability {met[0]} of 3, clarity {met[1]} of 6" * (point["f0_hz"] > 0)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="{_SIZE[0] // 3}" '
        f'height="{_SIZE[1] // 3}" viewBox="0 0 {_SIZE[0]} {_SIZE[1]}" font-family="DejaVu Sans, Arial, sans-serif" '
        f'font-size="36" fill="{BLACK}"><title>H/V at {escape(point["point"])}</title>',
        '<rect width="100%" height="100%" fill="#fff"/>',
        _text(left, 70, point["point"], "start", 'font-size="48" font-weight="bold"'),
        _text(left, 125, describe_peak(point), "start"),
        _text(left, 175, facts, "start", f'font-size="32" fill="{GREY}"'),
        _stroke(grid, LIGHT_GREY, 2),
        _stroke(_lines(x[::2], windows[drawn & ~own.kept]), RED, 2, 'opacity=".45"'),
        _stroke(_lines(x[::2], windows[drawn & own.kept]), GREY, 2, 'opacity=".35"'),
        f'<path d="{_lines(np.r_[x, x[::-1]], [y_of(np.r_[low, high[::-1]])])}z" fill="{BLUE}" opacity=".2"/>',
        _stroke(_lines(x, [y_of(mean)]), BLUE, 8),
        *(_text(x_of(hz), _AZIMUTHS[1] + 55, f"{hz:g}") for hz in ticks_hz),
        *(_text(left - 18, y_of(number * step) + 12, f"{number * step:g}", "end") for number in range(7)),
        _text((left + right) / 2, _AZIMUTHS[1] + 120, "Frequency (Hz)"),
        _upright(60, (top + bottom) / 2, "H/V"),
        *_legend(point["n_rejected"] > 0),
        *_azimuth_panel(own.by_azimuth[:, known].clip(max=ceiling), point["oriented"]),
    ]
    for name, height in (("f0", point["height"]), ("f1", point["f1_height"])):
        if height > 0:
            at, level = x_of(point[f"{name}_hz"]), y_of(height)
            parts.append(_stroke(f"M{at:.0f} {level:.0f}V{_AZIMUTHS[1]}", ORANGE, 4, 'stroke-dasharray="14 10"'))
            parts.append(f'<circle cx="{at:.0f}" cy="{level:.0f}" r="14" fill="{ORANGE}" stroke="{BLACK}"/>')
            parts.append(_text(at + 24, level - 18, name, "start"))
    return "\n".join([*parts, "</svg>\n"]).encode(errors="replace")


def _legend(rejected: bool) -> Iterable[str]:
    entries = [("mean", BLUE, 8, 1), ("± 1 standard deviation", BLUE, 26, 0.2), ("windows", GREY, 3, 0.6)]
    at = _LEFT_RIGHT[0]
    for label, colour, width, opacity in entries + [("rejected", RED, 3, 0.6)] * rejected:
        yield _stroke(f"M{at} {_CURVES[0] - 35}h60", colour, width, f'opacity="{opacity}"')
        yield _text(at + 75, _CURVES[0] - 24, label, "start", 'font-size="32"')
        at += 130 + 18 * len(label)


def _azimuth_panel(by_azimuth: np.ndarray, oriented: bool) -> Iterable[str]:
    (left, right), (top, bottom) = _LEFT_RIGHT, _AZIMUTHS
    highest, rows = float(np.nanmax(by_azimuth)), len(by_azimuth) + 1
    # Half a turn brings the first azimuth back.
    yield _image(np.vstack([by_azimuth, by_azimuth[:1]])[::-1] / highest, left, right - left)
    yield _image(np.linspace(1, 0, 32)[:, None], right + 30, 36)
    for degrees in range(0, 181, 45):
        yield _text(
            left - 18, bottom + 12 - (bottom - top) * (degrees / 180 * (rows - 1) + 0.5) / rows, str(degrees), "end"
        )
    yield _upright(60, (top + bottom) / 2, "Azimuth (°)" if oriented else "From first channel (°)")
    yield _text(right + 80, top + 24, f"{highest:.3g}", "start") + _text(right + 80, bottom, "0", "start")
    yield _text(right + 80, (top + bottom) / 2 + 12, "H/V", "start")


def _image(shares: np.ndarray, left: int, width: int) -> str:
    """Values from 0 to 1 as a PNG with a palette, as high as the azimuths' panel."""
    rows = np.pad(np.nan_to_num(shares * 63.99).astype(np.uint8), ((0, 0), (1, 0)))
    size = struct.pack(">IIBBBBB", *shares.shape[::-1], 8, 3, 0, 0, 0)
    chunks = (b"IHDR" + size, b"PLTE" + _PALETTE, b"IDAT" + zlib.compress(rows.tobytes()), b"IEND")
    png = b"".join(struct.pack(">I", len(one) - 4) + one + struct.pack(">I", zlib.crc32(one)) for one in chunks)
    data = base64.b64encode(b"\x89PNG\r\n\x1a\n" + png).decode()
    return (
        f'<image x="{left}" y="{_AZIMUTHS[0]}" width="{width}" height="{_AZIMUTHS[1] - _AZIMUTHS[0]}" '
        f'preserveAspectRatio="none" xlink:href="data:image/png;base64,{data}"/>'
    )


def _lines(x: np.ndarray, rows: Any) -> str:
    """A path through each row of heights, in steps from one vertex to the next, which are short to write."""
    steps_x = np.diff(np.rint(x), prepend=0).astype(int).tolist()
    line = f"M{steps_x[0]} %dl" + " ".join(f"{step} %d" for step in steps_x[1:])
    steps_y = np.diff(np.rint(np.reshape(rows, (-1, len(x)))), prepend=0).astype(int)
    return line * len(steps_y) % tuple(steps_y.ravel().tolist())


def _stroke(path: str, colour: str, width: int, more: str = "") -> str:
    return f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width}" stroke-linejoin="round" {more}/>'


def _text(x: float, y: float, text: str, anchor: str = "middle", more: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" {more}>{escape(text)}</text>'


def _upright(x: float, y: float, text: str) -> str:
    return _text(x, y, text, more=f'transform="rotate(-90 {x:.0f} {y:.0f})"')


def _round_above(value: float) -> float:
    power = 10.0 ** math.floor(math.log10(value))
    return min(step * power for step in (1, 1.5, 2, 2.5, 5, 10) if step * power >= value)


def figures_page(study: str, points: Iterable[Mapping[Any, Any]]) -> bytes:
    """Every point's figure, or the reason why it has none. The browser loads those in view, and prints all."""
    items = [
        f'<img loading="lazy" width="{_SIZE[0] // 3}" height="{_SIZE[1] // 3}" id="{escape(point["point"])}" '
        f'src="{quote(figure_file(point["point"]))}" alt="{escape(point["point"])}: {escape(describe_peak(point))}">'
        if point["n_windows"]
        else f"<p><b>{escape(point['point'])}</b> has no curve: {escape(point['status'])}.</p>"
        for point in points
    ]
    head = (
        '<!DOCTYPE html>\n<html lang="en"><meta charset="utf-8"><meta name="generator" content="seismake">'
        '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">'
        f"<title>{escape(study)}: every point</title><style>body {{ font: 16px system-ui, sans-serif; margin: 1rem }} "
        "img { max-width: 100%; height: auto; margin-bottom: 1rem; break-inside: avoid }</style>"
        f'<h1>{escape(study)}: every point</h1><p><a href="report.html">Back to the report</a></p>'
    )
    return "\n".join([head, *items, "</html>\n"]).encode(errors="replace")
