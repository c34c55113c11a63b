"""Picks for those of a batch's given origins that came without any."""

from seismake.pipeline._job.job import Job
from seismake.seismicity._cuts.cutting import event_cuts
from seismake.seismicity._cuts.sites import placed_sensors
from seismake.seismicity._readings.at_origins import pick_at_origins
from seismake.seismicity._study.plan_files.association import DayStations
from seismake.seismicity._study.plan_files.location import Batch
from seismake.seismicity._study.plan_files.readings import PickOrigins
from seismake.seismicity._study.station_records import StationRecords


def main(job: Job) -> None:
    plan, batch, records = job.plan(PickOrigins), job.part("listed", Batch), StationRecords(job.input("records"))
    assert batch.picks is not None
    events = batch.events[~batch.events["event_id"].isin(batch.picks["event_id"])]
    sensors = placed_sensors(job.part("stations", DayStations).stations)
    cuts = event_cuts(events, batch.picks[:0], sensors, plan.layers, records.read)
    job.write("picks", pick_at_origins(cuts, plan.pick, records.response), "pick")
