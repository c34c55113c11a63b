"""The results of a borehole study, from all its measured events."""

from seismake._core.errors import InputError
from seismake.borehole._events.event import to_events
from seismake.borehole._results.combine import combine_events
from seismake.borehole._results.findings import warn_of_unmeasured
from seismake.borehole._settings import SpectrumSettings
from seismake.borehole._study.plan_files import CombineBorehole
from seismake.borehole._study.product import with_tables
from seismake.earth._model import LayeredModel
from seismake.formats._tables.writer import write_table
from seismake.pipeline._job.job import Job


def main(job: Job) -> None:
    plan = job.plan(CombineBorehole)
    events = [event for batch in job.read_each("batches") for event in to_events(batch)]
    log = None if plan.log is None else LayeredModel.from_frame(plan.log)
    try:
        results = combine_events(events, plan.select, log, SpectrumSettings(smoothing=plan.smoothing))
    except InputError as error:
        names = ", ".join(dict.fromkeys(one.sensor for one in plan.sensors))
        raise InputError(f"{names} have no usable event in common: {error.cause}", hint=error.hint) from error
    warn_of_unmeasured(plan.sensors, results.curves)
    job.write("curves", with_tables(results, log))
    job.write("per_event", results.per_event)
    for name, table in results.tables.items():
        write_table(table, job.output(name))
