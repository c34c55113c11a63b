"""Differential times and families. Pairs whose windows are as they were are not correlated again."""

from seismake.formats._bulletins.hypodd import differential_lines, event_lines, hypodd_ids
from seismake.formats._tables.writer import write_table
from seismake.pipeline._job.job import Job
from seismake.seismicity._correlation.correlate import correlate
from seismake.seismicity._correlation.families import aligned_waveforms
from seismake.seismicity._correlation.pairs import Correlated
from seismake.seismicity._correlation.stored import USER_COLUMNS, times_table
from seismake.seismicity._correlation.windows import EventWindows
from seismake.seismicity._location.arrays import located
from seismake.seismicity._study.memo import Memo
from seismake.seismicity._study.plan_files.correlation import CorrelateEvents


def main(job: Job) -> None:
    settings, catalog = job.plan(CorrelateEvents).correlate, job.read_frame("catalog")
    windows, memo = EventWindows.joined(job.read_each("windows")), Memo(job, "batches/pairs.nc", settings)
    known = memo.recall()
    found = correlate(catalog, windows, settings, None if known is None else Correlated.from_dataset(known))
    print(f"Correlated {found.correlated.n_new} of {len(found.correlated.pairs)} pairs.")
    memo.keep(found.correlated.to_dataset())
    job.write("times", found.times)
    job.write("sites", found.sites)
    job.write("families", found.families, "event")
    job.write("waveforms", aligned_waveforms(windows, found.families, settings))
    write_table(found.families, job.output("families_table"))
    table, ids = times_table(found.times)[USER_COLUMNS], hypodd_ids(catalog["event_id"])
    write_table(table, job.output("table"), {"dt_s": 5, "correlation": 3, "sigma_s": 5})
    events = located(catalog).dropna(subset=["time_s", "latitude"])
    for name, lines in ("hypodd", differential_lines(table, ids)), ("events", event_lines(events, ids)):
        with job.output(name).open("w", encoding="utf-8", newline="\n") as file:
            file.writelines(lines)
