"""What the two jobs that cut a batch's windows share."""

from seismake.pipeline._job.job import Job
from seismake.seismicity._catalog.tables import layers_of
from seismake.seismicity._correlation.settings import WindowSettings
from seismake.seismicity._correlation.windows import cut_windows
from seismake.seismicity._cuts.cutting import event_cuts
from seismake.seismicity._cuts.sites import placed_sensors
from seismake.seismicity._study.plan_files.association import DayStations
from seismake.seismicity._study.station_records import StationRecords


def write_windows(job: Job, settings: WindowSettings, as_templates: bool) -> None:
    """From the inputs `catalog`, `arrivals`, `records` and `stations` to the output `windows`."""
    records, sensors = StationRecords(job.input("records")), placed_sensors(job.part("stations", DayStations).stations)
    catalog = job.read_frame("catalog")
    cuts = event_cuts(catalog, job.read_frame("arrivals"), sensors, layers_of(catalog), records.read)
    job.write(
        "windows", cut_windows(cuts, settings, as_templates, records.response if as_templates else None).to_dataset()
    )
