"""The methods paragraph says what was done."""

import numpy as np
import pytest

from seismake.microtremor._array.day import analyse_day
from seismake.microtremor._array.stack import stack_days
from seismake.microtremor._array.sums import positions_m
from seismake.microtremor._in_memory import cut_windows
from seismake.microtremor._settings import MicrotremorStudy
from seismake.microtremor._study.plan_files.curves import Site
from seismake.microtremor._study.report import describe_segments
from seismake.signal._records.record import Record

STUDY = MicrotremorStudy.model_validate({"windows": {"segment_s": 76.8}})


def day_of(windows):
    samples = np.random.default_rng(0).standard_normal(round(windows * 614.4 * 5))
    cut = cut_windows([Record("XX.A..BHZ", 0.0, 5.0, samples)], {"A": (0, 0)}, STUDY)
    spectra, sums = analyse_day(cut, STUDY.sensors)
    return sums.assign_attrs(counted=int(spectra["segments"].sum()))


@pytest.mark.parametrize(
    ("windows", "segments", "said"),
    [
        # A window holds 8 segments end to end, and 15 that overlap by half.
        ([48], 48 * 15, "that overlap by half"),
        ([49], 49 * 8, "that do not overlap"),
        ([2, 49, 49], 2 * 15 + 98 * 8, "that overlap by half on 1 of 3 days and not on the rest"),
    ],
)
def test_segments_are_said_to_overlap_only_where_they_did(windows, segments, said):
    days = [day_of(count) for count in windows]
    stack = stack_days(days, len(days), ["XX.A..BH?"], positions_m(days[0]), days[0]["step"].to_numpy(), STUDY.sensors)
    assert sum(day.attrs["counted"] for day in days) == segments
    assert describe_segments([stack]) == f"segments of 76.8 s {said}"


def test_a_site_that_was_read_from_a_product_is_named_with_its_hemispheres():
    assert str(Site(*np.array([-41.28, -174.78]), "Pacific")) == "41.2800°S 174.7800°W (Pacific)"
