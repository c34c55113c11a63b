"""A day's picks with their event ids, each event's spectral character, and what the report shows of the day."""

import json

import pandas as pd
import xarray as xr

from seismake._archive.manifest import Manifest
from seismake._archive.station_records import StationRecords
from seismake.formats._products.netcdf import to_dataset
from seismake.pipeline._job.job import Job
from seismake.seismicity._association.daily import daily_events
from seismake.seismicity._location.sensors import place_picks
from seismake.seismicity._picking.settings import AssociateSettings, PickSettings


def main(job: Job) -> None:
    records = StationRecords(Manifest(job.input("records"), job.warn)) if job.has("records") else None
    if records and job.has("onsets"):
        stations = job.part("stations")
        days, picks = records.days, place_picks(job.read_frame("onsets"), stations)
        sensors = place_picks(stations.assign(time_s=stations["start_s"]), stations)
    else:
        given = job.part("given")
        stations = job.part("stations") if records and given["stations"] is None else given["stations"]
        days, picks = given["days"], place_picks(given["picks"], pd.DataFrame() if stations is None else stations)
        sensors = picks
    day = daily_events(
        picks,
        sensors,
        days,
        job.settings["layers"],
        AssociateSettings(**job.settings["associate"]),
        PickSettings(**job.settings["pick"] or {}),
        records,
        own_picks=job.has("onsets"),
        scratch=job.output("picks").parent,
    )
    job.write("picks", day.picks, "pick")
    job.write("events", day.events, "event")
    overview = xr.merge(
        [day.sections, to_dataset(job.read_frame("hours"), "hour")] if job.has("hours") else [day.sections]
    )
    job.write("overview", overview.assign_attrs(steps=json.dumps(day.steps)))
