"""The days' detections as one table of earthquakes."""

from seismake.formats._products.netcdf import to_frame
from seismake.formats._tables.writer import write_table
from seismake.pipeline._job.job import Job
from seismake.seismicity._catalog.series import best_positions
from seismake.seismicity._catalog.tables import for_users, layers_of, with_grid
from seismake.seismicity._study.plan_files.correlation import CollectDetections
from seismake.seismicity._templates.choose import templates_of
from seismake.seismicity._templates.days import search_overview
from seismake.seismicity._templates.detections import detections_of
from seismake.seismicity._templates.search import Found


def main(job: Job) -> None:
    plan, catalog, picks = job.plan(CollectDetections), job.read_frame("catalog"), job.read_frame("arrivals")
    relocated, settings = job.read_frame("relocated") if plan.relocated else None, plan.templates
    templates = templates_of(job.read("templates"), settings)
    days = dict(zip(plan.days, job.read_each("days"), strict=True))
    found = Found.joined([Found.from_dataset(day) for day in days.values()])
    table = with_grid(
        detections_of(found, templates, catalog, relocated, picks, layers_of(catalog), settings), plan.grid
    )
    search = search_overview(days, templates, best_positions(catalog)["time_s"].to_numpy(), settings.false_per_day)
    job.write("detections", table, "event")
    job.write("search", search)
    write_table(for_users(table), job.output("table"), {"correlation": 3, "score": 2, "threshold": 2})
    decimals = {"searched_s": 0, "threshold": 2, "stated_threshold": 2}
    write_table(to_frame(search, "row"), job.output("search_table"), decimals)
