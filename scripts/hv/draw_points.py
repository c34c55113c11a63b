"""Each point's figure and its curve as Geopsy's `.hv`, and a page of all the figures."""

import hashlib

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
        if not row["n_windows"]:
            continue
        figure, curve = figure_file(row["point"]), f"geopsy/{row['point']}.hv"
        # A figure ends with a hash of what it shows, so that a new point does not cost a thousand others.
        shown = b"".join(each.tobytes() for each in (frequency_hz, own, *more)) + repr([job.recipe, row]).encode()
        mark = f"<!-- {hashlib.sha256(shown).hexdigest()[:20]} -->\n".encode()
        if (previous := job.previous(figure)) and previous.read_bytes().endswith(mark) and job.previous(curve):
            job.keep(figure)
            job.keep(curve)
        else:
            job.extra(figure).write_bytes(point_figure(row, PointCurves(frequency_hz, own, *more)) + mark)
            job.extra(curve).write_bytes(geopsy_hv(frequency_hz, own, row))
    job.output("page").write_bytes(figures_page(job.wildcards["study"], rows))
