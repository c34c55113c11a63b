"""Time series and frequency-magnitude statistics of a study's regions."""

from seismake.formats._tables.writer import write_table
from seismake.pipeline._job.job import Job
from seismake.seismicity._catalog.series import best_positions, series, with_detections
from seismake.seismicity._study.plan_files.catalog import CountEvents


def main(job: Job) -> None:
    plan = job.plan(CountEvents)
    events = best_positions(job.read_frame("catalog"), job.read_frame("relocated") if plan.relocated else None)
    events = with_detections(events, job.read_frame("detections") if plan.detected else None)
    counts, statistics = series(events, plan.regions, plan.series)
    for name, table in (("series", counts), ("regions", statistics)):
        job.write(name, table)
        moments = {column: table[column].map("{:.4g}".format).astype(float) for column in table if "moment" in column}
        decimals = {column: 3 for column in table.select_dtypes(float) if column not in moments}
        write_table(table.assign(**moments), job.output(f"{name}_table"), decimals, time_digits=0)
