"""The blows at one source position to their stack and its images."""

import functools
import json
from pathlib import Path

from seismake._core.layout import locations_file
from seismake.formats._waveforms.chunks import ChangedFileError
from seismake.formats._waveforms.gathers import read_gathers
from seismake.microtremor._shots.gather import image_gather
from seismake.microtremor._study.plan_files.shots import SourcePosition
from seismake.pipeline._job.job import Job


def main(job: Job) -> None:
    position, blows = job.part("position", SourcePosition), []
    paths = json.loads(Path(locations_file(str(job.input("position")))).read_bytes())
    gathers_in = functools.cache(lambda path: {gather.digest: gather for gather in read_gathers(Path(path))})
    for blow, path in zip(position.blows, paths, strict=True):
        if blow.digest not in gathers_in(path):
            raise ChangedFileError(f"{path} has changed since this run began. Run again.")
        blows.append(gathers_in(path)[blow.digest].samples[blow.traces])
    job.write("gather", image_gather(blows, [blow.delay_s for blow in position.blows], position.rate_hz, position.line))
