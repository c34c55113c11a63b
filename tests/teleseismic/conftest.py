from dataclasses import dataclass, replace

import numpy as np
import pytest

from seismake._core.findings import collect_findings
from seismake.earth._coordinates import Projection
from seismake.signal._records.record import Record
from seismake.signal._records.response import Response
from seismake.teleseismic import Channel, MeasureSettings, Origin, measure_event, prepare
from seismake.teleseismic._events.windows import span_s
from seismake.teleseismic._study.simulation import Wavefield, crustal_model, origin_at, surface_waves, true_velocity_m_s

BROADBAND = Response.seismometer(120, 0.7, 1e9)


@dataclass
class Simulation:
    """A network over a known crust. Its centre lies on the 180th meridian, where longitudes jump."""

    n_stations: int = 12
    width_km: float = 300
    moho_km: float = 38
    seed: int = 0
    in_line: bool = False
    centre = (-40.0, 180.0)

    def __post_init__(self):
        self.random = np.random.default_rng(self.seed)
        self.settings = MeasureSettings(periods={"min_s": 15, "max_s": 75, "step_s": 10})
        # A sunflower covers a disc evenly with any number of stations.
        turn = np.arange(self.n_stations) * (2.4 if self.n_stations > 4 else 2 * np.pi / self.n_stations)
        reach = np.sqrt((np.arange(self.n_stations) + 0.5) / self.n_stations) if self.n_stations > 4 else 1
        self.x_m, y_m = 500 * self.width_km * reach * np.array([np.cos(turn), np.sin(turn) * (not self.in_line)])
        self.latitude, self.longitude = Projection(*self.centre).to_degrees(self.x_m, y_m)
        self.ids = [f"XX.S{number:02}..LHZ" for number in range(self.n_stations)]
        self.responses = [BROADBAND] * self.n_stations
        self.count = 0

    def records(self, azimuth_deg=300.0, distance_km=6000.0, **wavefield):
        self.count += 1
        origin = origin_at(f"e{self.count}", 1e9 + 1e5 * self.count, self.centre, azimuth_deg, distance_km)
        start_s, end_s = span_s(origin.time_s, distance_km - self.width_km, distance_km + self.width_km, self.settings)
        time_s = np.arange(round(start_s), end_s, 1.0)
        places, model = (self.latitude, self.longitude), crustal_model(self.moho_km)
        counts = surface_waves(origin, *places, model, time_s, Wavefield(**wavefield), self.random, self.responses)
        return origin, [Record(name, time_s[0], 1.0, row) for name, row in zip(self.ids, counts, strict=True)]

    def gather(self, records, corrected=True):
        responses = self.responses if corrected else [None] * self.n_stations
        channels = list(map(Channel, self.ids, self.latitude, self.longitude, responses))
        span = min(record.start_s for record in records), max(record.end_s for record in records)
        return prepare(records, channels, *span, self.settings.periods)

    def event(self, spoil=None, corrected=True, located=True, **wave):
        """`spoil` maps a station's number to a function of its samples."""
        origin, records = self.records(**wave)
        for number, change in (spoil or {}).items():
            records[number] = replace(records[number], samples=change(records[number].samples))
        origin = origin if located else Origin(origin.event_id, records[0].start_s)
        return measure_event(self.gather(records, corrected), origin, self.settings)

    def errors(self, result, method="combined"):
        """The usable points' errors, in percent and in standard deviations."""
        curve = result.dispersion.query("method == @method and usable")
        true_m_s = true_velocity_m_s(crustal_model(self.moho_km), curve["period_s"].to_numpy()) if len(curve) else 1
        error_m_s = (curve["velocity_m_s"] - true_m_s).to_numpy()
        return 100 * error_m_s / true_m_s, error_m_s / curve["sigma_m_s"].to_numpy()


@pytest.fixture(scope="session")
def simulation():
    return Simulation


@pytest.fixture(autouse=True)
def findings():
    """All that the test has raised, which would otherwise fill pytest's summary as Python warnings."""
    with collect_findings() as collected:
        yield collected
