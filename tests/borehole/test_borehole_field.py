import itertools
import json

import numpy as np
import pandas as pd
import pytest

from seismake.borehole._events.event import to_events
from seismake.borehole._results.level import level_of
from seismake.formats._products.netcdf import read_product


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


def test_kiknet_fksh11(field_study):
    folder = field_study("kiknet-fksh11")
    assert summary_of(folder)["n_events"] >= 12
    assert summary_of(folder)["faulty_channels"] == []
    vertical = pd.read_csv(folder / "depths.csv").query("component == 'vertical'").iloc[0]
    assert vertical["arrival_delay_s"] == pytest.approx(0.065, rel=0.05)
    assert abs(vertical["delay_s"] - 0.065) < 2 * vertical["delay_sigma_s"]
    assert 3.2 < vertical["f0_hz"] < 3.9
    # The three strong events, at 0.23 to 0.47 g, resonate lower than the weak ones.
    events = pd.read_csv(folder / "event_depths.csv").query("component == 'horizontal' and part == 'shaking'")
    weak_hz, strong_hz = events.groupby(events["peak_top"] > 0.2)["f0_hz"].median()
    assert strong_hz < 0.9 * weak_hz


@pytest.mark.parametrize("count", [1, 2])
def test_any_few_of_fksh11s_events_give_its_delay_or_none(field_study, count):
    batches = field_study("kiknet-fksh11").glob("batches/*/events.nc")
    pairs = [pair for batch in batches for event in to_events(read_product(batch)) for pair in event.pairs]
    pairs = [pair for pair in pairs if pair.is_main and pair.component == "horizontal"]
    delays_s = np.array([level_of(few).delay.delay_s for few in itertools.combinations(pairs, count)])
    assert np.isfinite(delays_s).mean() > 0.8
    assert delays_s[np.isfinite(delays_s)] == pytest.approx(0.299, rel=0.12)
    assert np.nanmax(np.abs([pair.turn_deg for pair in pairs])) < 10


def test_delaney_park(field_study):
    folder = field_study("delaney-park")
    assert summary_of(folder)["faulty_channels"] == ["NP.8040.D3.HNE"]
    assert summary_of(folder)["softening_percent"] > 4
    turns_deg = pd.read_csv(folder / "sensors.csv").query("component == 'horizontal'")["turn_deg"]
    assert turns_deg.tolist()[:2] == pytest.approx([11, 5], abs=1)


def test_kiknet_files_work_as_downloaded(seismake, field, tmp_path):
    (tmp_path / "campaign.yaml").write_text(
        f"waveforms: {field}/formats/waveforms/kiknet\nborehole: {{ngnh31: {{}}}}\n"
    )
    seismake("run", tmp_path / "campaign.yaml")
    folder = tmp_path / "results" / "borehole" / "ngnh31"
    assert pd.read_csv(folder / "depths.csv")["depth_m"].tolist() == [217.5, 217.5]
    # The header of EW1 gives its peak as 0.192 gal, and the other horizontal adds to it.
    assert 0.0018 < pd.read_csv(folder / "event_depths.csv")["peak_deep"].iloc[0] < 0.0025
