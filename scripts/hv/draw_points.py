"""Each point's figure and its curve as Geopsy's `.hv`, and a page of all the figures."""

import numpy as np

from seismake.formats._geopsy_hv import geopsy_hv
from seismake.hv._points import point_table
from seismake.hv._study.point_figure import PointCurves, figures_page, point_figure
from seismake.hv._study.tables import figure_file
from seismake.pipeline._job.job import Job


def main(job: Job) -> None:
    points = job.read("hv")
    rows, frequency_hz = point_table(points).to_dict("records"), points["frequency_hz"].to_numpy()
    curves = np.stack([points[name].to_numpy() for name in ("hv", "hv_low", "hv_high")], axis=1)
    others = (points[name].to_numpy() for name in ("window_hv", "window_kept", "hv_by_azimuth"))
    for row, own, *more in zip(rows, curves, *others, strict=True):
        if row["n_windows"]:
            _write(job, figure_file(row["point"]), point_figure(row, PointCurves(frequency_hz, own, *more)))
            _write(job, f"geopsy/{row['point']}.hv", geopsy_hv(frequency_hz, own, row))
    job.output("page").write_bytes(figures_page(job.wildcards["study"], rows))


def _write(job: Job, name: str, content: bytes) -> None:
    """Waiting for the disk takes longer than drawing, so a file that is already right is left."""
    if (previous := job.previous(name)) and previous.read_bytes() == content:
        job.keep(name)
    else:
        job.extra(name).write_bytes(content)
