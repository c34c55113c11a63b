"""A day's detections. A template that the last run searched these records with is not used again."""

import numpy as np

from seismake._archive.manifest import Manifest
from seismake._core.findings import collect_findings
from seismake._core.settings import subset
from seismake._core.time import in_force
from seismake.pipeline._job.job import Job
from seismake.seismicity._correlation.settings import TemplateWindows
from seismake.seismicity._study.memo import Memo
from seismake.seismicity._study.plan_files.correlation import SearchFacts, SearchRecords
from seismake.seismicity._templates.choose import templates_of
from seismake.seismicity._templates.days import stored_day
from seismake.seismicity._templates.merge import detect
from seismake.seismicity._templates.search import Found, search


def main(job: Job) -> None:
    settings, manifest = job.plan(SearchRecords).templates, Manifest(job.input("records"), SearchFacts)
    templates, facts = templates_of(job.read("templates"), settings), manifest.facts
    memo = Memo(job, "fits.nc", subset(TemplateWindows, settings), job.input("records").read_bytes())
    known = memo.recall()
    parts, done = ([], []) if known is None else ([Found.from_dataset(known)], known["searched"].to_numpy().tolist())
    by_digest = {template.digest: template for template in templates}
    new = [template for digest, template in by_digest.items() if digest not in done]
    print(f"Searching with {len(new)} of {len(templates)} templates.")
    # What is wrong with a day's records would be told only by the runs that read them, and an update would differ.
    with collect_findings():
        parts.append(
            search(
                new,
                lambda name, start_s, end_s: manifest.read({name}, start_s, end_s),
                facts.spans_s,
                len(manifest.ids),
                lambda name, time_s: in_force(facts.responses[name], time_s) if name in facts.responses else None,
            )
        )
    found = Found.joined(parts)
    fits = found.fits[found.fits["digest"].isin(list(by_digest))].sort_values(["digest", "reversed", "start_s"])
    found = found.take(fits.index.to_numpy())
    memo.keep(found.to_dataset().assign(searched=("template", np.array(sorted(by_digest), np.int64))))
    searched_s = sum(end_s - start_s for start_s, end_s in facts.recorded_s)
    job.write("detections", stored_day(detect(found, templates, searched_s, settings), facts.recorded_s))
