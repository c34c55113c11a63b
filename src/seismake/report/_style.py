"""One look for every figure, and figures as files whose bytes depend on nothing but what they show."""

import io
import warnings
import zlib
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

#: Okabe and Ito's colours, which stay apart for readers with any common colour blindness.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
YELLOW = "#F0E442"
#: For text, for what is rejected, and for backgrounds.
BLACK = "#1b1f24"
GREY = "#6e7781"
LIGHT_GREY = "#d8dde3"
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, BLACK)

#: Sharp at the page's width, and small enough to embed.
_DPI = 130
#: Tried for the letters of a name that the main font lacks.
_CJK_FONTS = ("Noto Sans CJK JP", "Hiragino Sans", "IPAexGothic", "Yu Gothic")
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    # A name such as $(x) is text. Write symbols in Unicode.
    "text.parse_math": False,
    # Hinting each glyph would be a twentieth of a report's time, and is hardly seen at this resolution.
    "text.hinting": "no_hinting",
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "axes.axisbelow": True,
    "grid.color": LIGHT_GREY,
    "grid.linewidth": 0.5,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "image.cmap": "viridis",
    "date.converter": "concise",
    # Fonts are embedded as Type 3: cutting TrueType subsets would be a quarter of a report's time.
    "pdf.fonttype": 3,
}


def new_figure(rows: int = 1, columns: int = 1, height_in: float = 3.6, width_in: float = 8.0, **options: Any) -> Any:
    """A figure and its axes, as from `pyplot.subplots`; with no rows, a figure to lay out yourself, and None."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    mpl.rcdefaults()  # A user's matplotlibrc must not change a result.
    mpl.rcParams.update(_STYLE | {"font.family": ["DejaVu Sans", *[f for f in _CJK_FONTS if f in installed][:1]]})
    figure = Figure(figsize=(width_in, height_in), dpi=_DPI, layout="constrained")
    return figure, figure.subplots(rows, columns, **options) if rows else None


def figure_files(figure: Figure) -> dict[str, bytes]:
    """A figure as `png` and `pdf`. Give dense artists `rasterized=True`, or the PDF grows large and slow."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            _label_log_axis(axis)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        # Lay out once: `savefig` would draw each format twice for that.
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        figure.set_layout_engine(None)
        # Run lengths alone pack a plot nearly as well as zlib's default does, in half the time.
        quickly = {"compress_type": zlib.Z_RLE}
        figure.savefig(png := io.BytesIO(), format="png", metadata={"Software": None}, pil_kwargs=quickly)
        for axes in figure.axes:
            _pin_labels(axes)
        figure.savefig(pdf := io.BytesIO(), format="pdf", metadata={"CreationDate": None, "Creator": "seismake"})
    return {"png": png.getvalue(), "pdf": pdf.getvalue()}


def _pin_labels(axes: Axes) -> None:
    """Keep the axes' labels where they were drawn. To find their places again, every tick would be measured again."""
    for axis in (axes.xaxis, axes.yaxis):
        place = axis.label.get_transform().transform(axis.label.get_position())
        axis.set_label_coords(*axes.transAxes.inverted().transform(place))


def _label_log_axis(axis: Axis) -> None:
    """Plain numbers at 1, 2 and 5 in place of Matplotlib's powers of ten, which need mathtext."""
    if isinstance(axis.get_minor_formatter(), ticker.LogFormatterMathtext):
        axis.set_minor_formatter(ticker.NullFormatter())
    if not isinstance(axis.get_major_formatter(), ticker.LogFormatterMathtext):
        return
    low, high = sorted(axis.get_view_interval())
    if isinstance(axis.get_major_locator(), ticker.LogLocator) and high < 1000 * low:
        steps = (1, 2, 5) if high > 12 * low else (1, 1.5, 2, 3, 5, 7)
        axis.set_major_locator(ticker.LogLocator(subs=steps) if high > 3 * low else ticker.MaxNLocator(5))
        axis.set_minor_locator(ticker.NullLocator())
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:g}"))
