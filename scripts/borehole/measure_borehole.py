"""Measure a batch of borehole events, keeping those whose records and settings have not changed."""

import json
import shutil

from seismake.borehole._events.event import to_dataset, to_events
from seismake.borehole._settings import EventSettings, SpectrumSettings
from seismake.borehole._study.batch import Measured, measure_batch
from seismake.formats._products.netcdf import read_product
from seismake.pipeline._job.job import Job

#: Snakemake deletes a job's outputs before it runs, so the events are kept under a second name.
CACHE = "cache.nc"


def main(job: Job) -> None:
    known: dict[str, Measured] = {}
    if path := job.previous(CACHE):
        before = read_product(path)
        known = {key: ([], warnings) for key, warnings in json.loads(before.attrs["pieces"]).items()}
        for event in to_events(before):
            known[event.key][0].append(event)
    settings = EventSettings(**job.settings["events"]), SpectrumSettings(**job.settings["spectra"])
    pieces = measure_batch(job.input("manifest"), job.recipe, known, *settings)
    for _, warnings in pieces.values():
        for text in warnings:
            job.warn(text)
    dataset = to_dataset([event for events, _ in pieces.values() for event in events])
    dataset.attrs["pieces"] = json.dumps({key: warnings for key, (_, warnings) in pieces.items()})
    job.write("events", dataset)
    try:
        job.extra(CACHE).hardlink_to(job.output("events"))
    except OSError:
        shutil.copyfile(job.output("events"), job.extra(CACHE))
