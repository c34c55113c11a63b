"""A day's onsets on every sensor, and the hours in which each station recorded."""

import pandas as pd

from seismake.pipeline._job.job import Job
from seismake.seismicity._association.days import near_days
from seismake.seismicity._picking.overview import hours_table, recorded_hours
from seismake.seismicity._picking.picks import in_order, pick_motions, sensor_motions
from seismake.seismicity._study.job_network import job_network
from seismake.seismicity._study.plan_files.picking import NetworkWeights, PickRecords
from seismake.seismicity._study.station_records import StationRecords


def main(job: Job) -> None:
    plan = job.plan(PickRecords)
    settings = plan.pick
    network = job_network(plan.network, job.part("weights", NetworkWeights)) if plan.network else None
    records = StationRecords(job.input("records"))
    picks, rows = [], []
    for own in records.by_site():
        motions = list(sensor_motions(own, settings))
        picks.append(pick_motions(motions, settings, records.response, network))
        rows += [row for motion in motions for row in recorded_hours(motion)]
        del own, motions  # before the next station is read
    hours = hours_table(rows)
    job.write("onsets", in_order(pd.concat(picks)), "pick")
    job.write("hours", hours[near_days(hours["start_s"], records.days)], "hour")
