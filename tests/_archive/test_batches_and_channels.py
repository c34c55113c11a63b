"""Batches that stay put, and the choice among channels at one place."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seismake._archive.batches import halve_spans
from seismake._archive.channels import best_channels
from seismake.formats._waveforms.chunks import Chunk
from seismake.signal._records.record import station


@given(st.lists(st.integers(-500, 500), unique=True, max_size=60), st.integers(-500, 500))
def test_each_time_is_in_one_small_batch_and_a_new_one_changes_only_its_own(times_s, new_s):
    def batches(times_s):
        found = halve_spans(np.array(times_s, float), lambda rows: len(rows) <= 4, 256, 1)
        return {(batch.start_s, batch.start_s + batch.length_s): batch.rows.tolist() for batch in found}

    before, after = batches(times_s), batches([*times_s, new_s])
    assert sorted(row for rows in before.values() for row in rows) == list(range(len(times_s)))
    for (start_s, end_s), rows in before.items():
        assert len(rows) <= 4
        assert all(start_s <= times_s[row] < end_s for row in rows)
        assert start_s <= new_s < end_s or after[start_s, end_s] == rows


@pytest.mark.parametrize(
    ("channels", "options", "best"),
    [
        ({"HNZ": (200, 100), "BHZ": (40, 100), "EHZ": (100, 100)}, {}, "EHZ"),
        ({"HHZ": (100, 5), "BHZ": (40, 100)}, {}, "BHZ"),
        ({"HHZ": (100, 100), "BHZ": (40, 100)}, {"with_response": ["X.A..BHZ"]}, "BHZ"),
        ({"HHZ": (100, 100), "LHZ": (1, 100), "VHZ": (0.1, 100)}, {"long_period_rate_hz": 0.25}, "LHZ"),
        ({"HHZ": (100, 100), "SHZ": (50, 100), "LNZ": (1, 100)}, {"long_period_rate_hz": 0.25}, "HHZ"),
        ({"HHZ": (100, 100), "EHZ": (100, 100)}, {}, "EHZ"),
    ],
)
def test_the_best_channel_of_each_station(channels, options, best):
    chunks = [Chunk(f"X.A..{code}", 0, end_s, rate_hz, "", {}, "") for code, (rate_hz, end_s) in channels.items()]
    other = Chunk("X.B..HNZ", 0, 1, 0.1, "", {}, "")
    assert best_channels([other, *chunks], (0, 100), station, **options) == [f"X.A..{best}", other.id]
