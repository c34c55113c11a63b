"""JSON for jobs and for people."""

import numpy as np

from seismake._core.encoding import for_people


def test_a_summary_is_strict_json():
    assert for_people({"a": np.nan, "b": np.float64(0.1) * 3, "c": np.inf}).split() == [
        *(b"{", b'"a":', b"null,", b'"b":', b"0.3,", b'"c":', b"null", b"}")
    ]
