"""The catalogue's events placed relative to each other."""

from seismake.formats._tables.table import write_table
from seismake.pipeline._job.job import Job
from seismake.seismicity._catalog.tables import for_users, layers_of, with_grid, with_layers
from seismake.seismicity._location.settings import LocateSettings, RelocateSettings
from seismake.seismicity._relocation.relocate import relocate


def main(job: Job) -> None:
    catalog, arrivals = job.read_frame("catalog"), job.read_frame("arrivals")
    settings = RelocateSettings(**job.settings["relocate"]), LocateSettings(**job.settings["locate"])
    layers = layers_of(catalog)
    relocated = with_grid(relocate(catalog, arrivals, layers, *settings, job.part("times")), job.settings["grid"])
    job.write("relocated", with_layers(relocated, layers), "event")
    write_table(for_users(relocated), job.output("table"))
