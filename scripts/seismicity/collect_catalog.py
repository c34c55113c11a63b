"""The batches as one catalogue and one table of picks, with the findings that need all of them in view."""

from seismake.formats._tables.writer import write_table
from seismake.pipeline._job.job import Job
from seismake.seismicity._catalog.tables import for_users, joined_arrivals, joined_catalog, with_grid, with_layers
from seismake.seismicity._location.quality import check_locations
from seismake.seismicity._magnitude.quality import checked_magnitudes
from seismake.seismicity._study.plan_files.catalog import CollectCatalog


def main(job: Job) -> None:
    plan = job.plan(CollectCatalog)
    catalog = with_grid(joined_catalog(map(job.read_frame, job.inputs("catalogs"))), plan.grid)
    arrivals = joined_arrivals(map(job.read_frame, job.inputs("arrivals")), catalog)
    check_locations(catalog, arrivals, plan.layers, plan.max_distance_km)
    catalog = checked_magnitudes(catalog, arrivals, plan.magnitude)
    job.write("catalog", with_layers(catalog, plan.layers), "event")
    job.write("arrivals", with_layers(arrivals, plan.layers), "pick")
    write_table(for_users(catalog), job.output("catalog_table"))
    write_table(for_users(arrivals), job.output("picks_table"))
