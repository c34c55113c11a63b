"""The batches as one catalogue and one table of picks."""

from seismake.formats._tables.table import write_table
from seismake.pipeline._job.job import Job
from seismake.seismicity._catalog.tables import for_users, joined_arrivals, joined_catalog, with_grid, with_layers


def main(job: Job) -> None:
    catalog = with_grid(joined_catalog(map(job.read_frame, job.inputs("catalogs"))), job.settings["grid"])
    arrivals = joined_arrivals(map(job.read_frame, job.inputs("arrivals")), catalog)
    job.write("catalog", with_layers(catalog, job.settings["layers"]), "event")
    job.write("arrivals", with_layers(arrivals, job.settings["layers"]), "pick")
    write_table(for_users(catalog), job.output("catalog_table"))
    write_table(for_users(arrivals), job.output("picks_table"))
