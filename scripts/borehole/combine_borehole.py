"""The results of a borehole study, from all its measured events."""

from seismake._core.errors import InputError
from seismake.borehole._events.event import to_events
from seismake.borehole._results.combine import combine_events
from seismake.borehole._settings import Selection, SpectrumSettings
from seismake.borehole._study.product import with_tables
from seismake.earth._model import LayeredModel
from seismake.formats._tables.table import write_table
from seismake.pipeline._job.job import Job


def main(job: Job) -> None:
    settings = job.settings
    events = [event for batch in job.read_each("batches") for event in to_events(batch)]
    log = LayeredModel(**settings["log"]) if settings["log"] else None
    try:
        findings = combine_events(events, Selection(**settings["select"]), log, SpectrumSettings(**settings["spectra"]))
    except InputError as error:
        names = ", ".join(dict.fromkeys(name for _, name in settings["sensors"]))
        raise InputError(f"{names} have no usable event in common: {error.cause}", hint=error.hint) from error
    measured_m = {findings.curves.attrs["top_depth_m"], *findings.tables["depths"]["depth_m"]}
    for depth_m, name in settings["sensors"]:
        if depth_m not in measured_m:
            job.warn(f"{name} at {depth_m:g} m has no usable event in common with the top sensor.")
    job.write("curves", with_tables(findings, log))
    job.write("per_event", findings.per_event)
    for name, table in findings.tables.items():
        write_table(table, job.output(name))
