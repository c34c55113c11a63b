"""What the two jobs that cut a batch's windows share."""

import pandas as pd

from seismake.pipeline._job.job import Job
from seismake.seismicity._correlation.settings import WindowSettings
from seismake.seismicity._correlation.windows import cut_windows
from seismake.seismicity._cuts.cutting import event_cuts
from seismake.seismicity._cuts.sites import placed_sensors
from seismake.seismicity._study.plan_files.association import DayStations
from seismake.seismicity._study.station_records import StationRecords


def write_windows(job: Job, settings: WindowSettings, layers: pd.DataFrame | None, as_templates: bool) -> None:
    """From the inputs `catalog`, `arrivals`, `records` and `stations` to the output `windows`."""
    records, sensors = StationRecords(job.input("records")), placed_sensors(job.part("stations", DayStations).stations)
    cuts = event_cuts(job.read_frame("catalog"), job.read_frame("arrivals"), sensors, layers, records.read)
    job.write(
        "windows", cut_windows(cuts, settings, as_templates, records.response if as_templates else None).to_dataset()
    )
