"""The batches as one catalogue and one table of picks, with the magnitudes and findings that need all in view."""

from seismake.formats._tables.writer import write_table
from seismake.pipeline._job.job import Job
from seismake.seismicity._catalog.tables import (
    for_users,
    joined_arrivals,
    joined_catalog,
    layers_of,
    with_grid,
    with_layers,
)
from seismake.seismicity._location.quality import check_locations
from seismake.seismicity._magnitude.events import magnitudes
from seismake.seismicity._readings.table import (
    Readings,
    check_polarities,
    joined_readings,
    with_readings,
    with_spectral_character,
)
from seismake.seismicity._review.apply import still_standing
from seismake.seismicity._review.log import dropped_amplitudes, review_log
from seismake.seismicity._study.magnitude_files import write_magnitudes
from seismake.seismicity._study.plan_files.catalog import CollectCatalog


def main(job: Job) -> None:
    plan = job.plan(CollectCatalog)
    catalogs = [job.read_frame(path) for path in job.inputs("catalogs")]
    catalog, layers = with_grid(joined_catalog(catalogs), plan.grid), next(map(layers_of, catalogs), None)
    batches = map(job.read_frame, job.inputs("arrivals"))
    each = [Readings.from_dataset(dataset) for dataset in job.read_each("readings")]
    readings = joined_readings(each)
    if each:
        batches = map(with_readings, batches, (own.table for own in each))
        catalog = with_spectral_character(catalog, readings.table)
    arrivals = joined_arrivals(batches, catalog)
    log = review_log(plan.review, map(job.read_frame, job.inputs("reviews")))
    job.write("review", log)
    if plan.review is not None:
        write_table(log, job.extra("review_log.csv"))
    check_locations(*still_standing(catalog, arrivals), layers, plan.max_distance_km)
    check_polarities(arrivals)
    sizes = magnitudes(
        catalog, arrivals, plan.magnitude, readings, layers, plan.magnitude_corrections, dropped_amplitudes(log)
    )
    catalog = sizes.catalog
    job.write("catalog", with_layers(catalog, layers), "event")
    job.write("arrivals", with_layers(arrivals, layers), "pick")
    write_table(for_users(catalog), job.output("catalog_table"))
    write_table(for_users(arrivals), job.output("picks_table"))
    write_magnitudes(job, sizes)
