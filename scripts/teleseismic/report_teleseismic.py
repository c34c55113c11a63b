"""The page and the summary of a teleseismic study."""

from seismake.inversion._study.report import add_checks, add_profile
from seismake.pipeline._job.job import Job
from seismake.report._page import Page
from seismake.teleseismic._results.network_product import from_network
from seismake.teleseismic._study.plan_files.network import ReportTeleseismic
from seismake.teleseismic._study.record_figures import add_records
from seismake.teleseismic._study.report import add_crust, add_measurements, clearest_event, sensor_uses


def main(job: Job) -> None:
    page = Page(job.wildcards["study"], "Distant earthquakes")
    plan, tables = job.plan(ReportTeleseismic), from_network(job.read("network"))
    dispersion, scan = job.read_frame("dispersion"), job.read("scan")
    summary = add_measurements(page, tables, dispersion, plan.periods, plan.filter)
    if (event := clearest_event(tables)) is not None:
        path = job.inputs("measured")[event["product"]]
        with job.open(path) as product:
            add_records(page, product, event["event_id"], tables, plan.filter, "/".join(path.parts[-2:]))
    summary |= add_crust(page, tables, dispersion, scan)
    if job.has("ensemble"):
        ensemble = job.read("ensemble")
        summary |= add_profile(page, ensemble)
        add_checks(page, ensemble)
    job.publish(page, summary, sensor_uses(tables.stations))
