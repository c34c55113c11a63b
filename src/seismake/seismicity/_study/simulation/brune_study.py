"""The simulated Brune sources as a study: measured in memory, or written as a campaign's files."""

from pathlib import Path

import numpy as np
import pandas as pd

from seismake.earth._solid_layers import seismic_layers
from seismake.formats._tables.writer import write_table
from seismake.seismicity._cuts.cutting import event_cuts
from seismake.seismicity._location.hypocentres import keep_origins
from seismake.seismicity._location.sensors import place_picks
from seismake.seismicity._magnitude.events import Magnitudes, magnitudes
from seismake.seismicity._magnitude.settings import MagnitudeSettings
from seismake.seismicity._picking.settings import PickSettings
from seismake.seismicity._readings.measure import measure
from seismake.seismicity._readings.table import Readings
from seismake.seismicity._study.simulation.brune import VP_KM_S, Campaign
from seismake.seismicity._study.simulation.swarm import poles_and_zeros
from seismake.signal._records.record import Record, station
from seismake.signal._records.response import Response
from seismake.simulate._miniseed import write_miniseed

_ORIGIN = ["event_id", "time_s", "latitude", "longitude", "depth_km"]


def _responses(campaign: Campaign) -> dict[str, Response]:
    return {name: Response.from_roots(gain, zeros, poles) for name, (zeros, poles, gain) in campaign.roots.items()}


def read_off(campaign: Campaign) -> tuple[pd.DataFrame, pd.DataFrame, Readings]:
    """The catalogue of the true origins, its arrivals, and its readings."""
    picks = campaign.picks.assign(polarity=np.nan)
    catalog, arrivals = keep_origins(picks, campaign.stations, VP_KM_S, campaign.events[_ORIGIN])
    sensors, responses = place_picks(campaign.stations.assign(time_s=0.0), campaign.stations), _responses(campaign)
    records = [Record(*channel) for channel in campaign.channels]
    cuts = event_cuts(
        catalog, arrivals, sensors, VP_KM_S, lambda _, name: (own for own in records if station(own.id) == name)
    )
    return catalog, arrivals, measure(cuts, PickSettings(), lambda name, _: responses[name])


def sized(campaign: Campaign, settings: MagnitudeSettings | None = None) -> Magnitudes:
    catalog, arrivals, readings = read_off(campaign)
    return magnitudes(catalog, arrivals, settings or MagnitudeSettings(), readings, seismic_layers(VP_KM_S))


def write_files(campaign: Campaign, folder: Path) -> None:
    """`records`, `responses.pz`, `stations.csv`, `events.csv` and `picks.csv`, which has no first motions."""
    for channel in campaign.channels:
        write_miniseed([Record(*channel)], folder / "records" / f"{channel[0]}.{channel[1]:.0f}.mseed")
    (folder / "responses.pz").write_text("".join(poles_and_zeros(*each) for each in _responses(campaign).items()))
    write_table(campaign.stations[["network", "station", "latitude", "longitude"]], folder / "stations.csv")
    write_table(campaign.events[_ORIGIN], folder / "events.csv")
    write_table(campaign.picks.drop(columns="polarity"), folder / "picks.csv")
