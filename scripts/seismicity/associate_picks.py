"""A day's picks with their event ids, and what the report shows of the day."""

import json

import pandas as pd
import xarray as xr

from seismake.formats._products.netcdf import to_dataset
from seismake.pipeline._job.job import Job
from seismake.seismicity._association.daily import daily_events
from seismake.seismicity._cuts.sites import placed_sensors
from seismake.seismicity._location.sensors import place_picks
from seismake.seismicity._picking.settings import PickSettings
from seismake.seismicity._study.plan_files.association import AssociatePicks, DayPicks, DayStations
from seismake.seismicity._study.station_records import StationRecords


def main(job: Job) -> None:
    plan = job.plan(AssociatePicks)
    records = StationRecords(job.input("records")) if plan.records else None
    stations = job.part("stations", DayStations).stations if plan.records else pd.DataFrame()
    if records and plan.picked:
        days, picks = records.days, place_picks(job.read_frame("onsets"), stations)
        sensors = placed_sensors(stations)
    else:
        given = job.part("given", DayPicks)
        days, picks = given.days, place_picks(given.picks, stations if given.stations is None else given.stations)
        sensors = picks
    picking = plan.pick or PickSettings()
    day = daily_events(picks, sensors, days, plan.layers, plan.associate, picking, records, plan.picked)
    job.write("picks", day.picks, "pick")
    overview = xr.merge([day.sections, to_dataset(job.read_frame("hours"), "hour")] if plan.picked else [day.sections])
    job.write("overview", overview.assign_attrs(steps=json.dumps(day.summary)))
