"""A batch's readings: each earthquake's amplitudes, coda, spectrum and first motion at each site."""

from seismake.pipeline._job.job import Job
from seismake.seismicity._catalog.tables import layers_of
from seismake.seismicity._cuts.cutting import event_cuts
from seismake.seismicity._cuts.sites import placed_sensors
from seismake.seismicity._readings.measure import measure
from seismake.seismicity._study.plan_files.association import DayStations
from seismake.seismicity._study.plan_files.readings import MeasureEvents
from seismake.seismicity._study.station_records import StationRecords


def main(job: Job) -> None:
    plan, records = job.plan(MeasureEvents), StationRecords(job.input("records"))
    sensors = placed_sensors(job.part("stations", DayStations).stations)
    catalog = job.read_frame("catalog")
    cuts = event_cuts(catalog, job.read_frame("arrivals"), sensors, layers_of(catalog), records.read)
    job.write("readings", measure(cuts, plan.pick, records.response).to_dataset())
