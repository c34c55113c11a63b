"""A seismicity study's page, figures and summary."""

from seismake.pipeline._job.job import Job
from seismake.report._page import Page
from seismake.seismicity._catalog.settings import MechanismSettings, Region
from seismake.seismicity._catalog.tables import layers_of
from seismake.seismicity._location.settings import LocateSettings, RelocateSettings
from seismake.seismicity._picking.settings import MagnitudeSettings
from seismake.seismicity._study.pages.magnitudes import add_magnitudes
from seismake.seismicity._study.pages.mechanisms import add_mechanisms
from seismake.seismicity._study.pages.methods import add_location_methods, add_relocation_methods
from seismake.seismicity._study.pages.picking import add_picking
from seismake.seismicity._study.pages.series import add_series
from seismake.seismicity._study.report import add_answer, add_corrections, add_fits, add_maps, add_models


def main(job: Job) -> None:
    settings, shown = job.settings, job.settings["catalog"]
    catalog, arrivals = job.read_frame("catalog"), job.read_frame("arrivals")
    relocated = job.read_frame("relocated") if job.has("relocated") else None
    locating = LocateSettings(**settings["locate"]) if settings["locate"] else None
    regions = {name: Region(**region) for name, region in shown["regions"].items()}

    page = Page(job.wildcards["study"], "Seismicity")
    summary = add_answer(page, catalog, arrivals, relocated)
    add_maps(page, catalog, relocated, arrivals, regions)
    summary |= add_picking(page, job.read_each("overviews"), catalog, arrivals)
    summary |= add_fits(page, catalog, arrivals, locating)
    if job.has("corrections"):
        add_corrections(page, job.read_frame("corrections"))
    if job.has("models"):
        summary |= add_models(page, job.read_frame("models"), job.read_frame("model_locations"))
    if locating:
        add_location_methods(page, locating, layers_of(catalog), arrivals, job.has("corrections"))
    if relocated is not None:
        add_relocation_methods(page, RelocateSettings(**settings["relocate"]), relocated)
    summary |= add_magnitudes(page, catalog, MagnitudeSettings(**settings["magnitude"]))
    mechanisms, motions = job.read_frame("mechanisms"), job.read_frame("motions")
    summary |= add_mechanisms(page, catalog, mechanisms, motions, MechanismSettings(**shown["mechanisms"]))
    summary |= add_series(page, catalog, relocated, job.read_frame("series"), job.read_frame("regions"), regions)
    job.publish(page, summary)
