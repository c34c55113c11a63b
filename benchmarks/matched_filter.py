"""The cost of a day's search with 100 templates on 30 channels, beside EQcorrscan's backends if a Python has them.

python benchmarks/matched_filter.py [PYTHON_WITH_EQCORRSCAN [ITS_MINUTES]]

seismake's time runs from raw counts at 100 Hz to detections, and includes the reversed templates. EQcorrscan's is for
the correlation sums alone, of records already at 50 Hz, with one 4 s window a channel where ours have two. It may be
given fewer minutes, and its time is then extrapolated from two lengths, so that its fixed cost counts once.
EQcorrscan 0.5.2 needs an ObsPy older than 1.5.
"""

import resource
import subprocess
import sys
import time
import warnings

import numpy as np

TEMPLATES = 100
STATIONS = 10


def ours() -> None:
    from seismake.seismicity import locate
    from seismake.seismicity._correlation.settings import TemplateSettings
    from seismake.seismicity._study.simulation.multiplet_study import START_S, MultipletStudy
    from seismake.seismicity._study.simulation.multiplets import fault_swarm, swarm_records
    from seismake.seismicity._templates.merge import detect
    from seismake.seismicity._templates.search import search

    warnings.simplefilter("ignore", UserWarning)
    random, settings = np.random.default_rng(0), TemplateSettings()
    swarm = fault_swarm(
        random, START_S + 30 + 25.0 * np.arange(TEMPLATES), random.uniform(0.8, 1.5, TEMPLATES), STATIONS
    )
    study = MultipletStudy(0, swarm, 25.0 * TEMPLATES + 60, 0, 5.9, spoil=False)
    templates = study.templates(*locate(study.picks, swarm.stations, 5.9), settings)
    study.fits(templates[:1])
    records = {record.id: [record] for record in swarm_records(0, swarm, (START_S, START_S + 86400))}
    held_mb = sum(own[0].samples.nbytes for own in records.values()) / 1e6
    start_s = time.process_time()
    found = search(templates, lambda name, *_: records[name], [(START_S, START_S + 86400)], len(records))
    day = detect(found, templates, 86400, settings)
    took_s, peak_mb = time.process_time() - start_s, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(
        f"seismake: {len(templates)} templates, {len(records)} channels, {len(day.found.fits)} of {TEMPLATES} "
        f"events found, {day.threshold.n_reversed} reversed; {took_s:.1f} CPU s; {peak_mb:.0f} MB, of which "
        f"{held_mb:.0f} MB are raw counts that a job reads a channel at a time"
    )


def eqcorrscan(minutes: int) -> None:
    from eqcorrscan.utils.correlate import get_stream_xcorr
    from obspy import Stream, Trace

    random = np.random.default_rng(0)

    def stream(samples: int) -> Stream:
        headers = ({"station": f"S{k // 3}", "channel": "HH" + "ZNE"[k % 3], "sampling_rate": 50} for k in range(30))
        return Stream([Trace(random.standard_normal(samples, np.float32), header) for header in headers])

    def cpu_s(backend: str, span_minutes: int) -> float:
        wanted, records = [stream(200) for _ in range(TEMPLATES)], stream(50 * 60 * span_minutes)
        start_s = time.process_time()
        get_stream_xcorr(backend)(wanted, records, cores=1)
        return time.process_time() - start_s

    # The third, `time_domain`, takes ten times as long as these.
    for backend in "fftw", "numpy":
        short_s, long_s = cpu_s(backend, minutes // 3), cpu_s(backend, minutes)
        day_s = long_s + (long_s - short_s) * (1440 - minutes) / (minutes - minutes // 3)
        print(
            f"EQcorrscan {backend}: {minutes // 3} min {short_s:.1f}, {minutes} min {long_s:.1f}, a day {day_s:.0f} s"
        )


if __name__ == "__main__":
    if sys.argv[1:2] == ["peer"]:
        eqcorrscan(int(sys.argv[2]))
    else:
        ours()
        if sys.argv[1:]:
            subprocess.run([sys.argv[1], __file__, "peer", *(sys.argv[2:] or ["1440"])], check=True)
