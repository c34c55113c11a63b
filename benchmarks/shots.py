"""The 30 WGHS shots from files to images, beside swprocess: at least 10 times its speed, within 300 MB.

Both read the SEG-2 files, stack each position's five blows, and form a phase-shift image at the same 720 velocities and
as many frequencies. Ours also checks the traces, averages three frequencies for each, and forms two more images.

    pip install --no-deps swprocess sigpropy   # its Qt is for picking by hand
    python benchmarks/shots.py
"""

import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from _measure import command_cost, cpu_s, field_case

from seismake.formats._waveforms.gathers import read_gathers
from seismake.microtremor._shots.gather import image_gather
from seismake.microtremor._shots.image import VELOCITY_M_S
from seismake.microtremor._shots.line import Line

BLOWS = 5
#: The two are compared here, where the fundamental mode rules.
CHECK_HZ = 20.0


def positions() -> list[list[Path]]:
    paths = sorted((field_case("wghs-shots") / "shots").glob("*.dat"), key=lambda path: int(path.stem))
    return [paths[first : first + BLOWS] for first in range(0, len(paths), BLOWS)]


def by_seismake(paths: list[Path]) -> Any:
    blows: list[Any] = [gather for path in paths for gather in read_gathers(path)]
    line = Line("rayleigh", blows[0].source_m, blows[0].receiver_m.tolist(), blows[0].offset_m.tolist())
    return image_gather([blow.samples for blow in blows], [blow.delay_s for blow in blows], blows[0].rate_hz, line)


def by_swprocess(paths: list[Path], frequencies: int) -> Any:
    import swprocess

    velocities = {"vmin": VELOCITY_M_S[0], "vmax": VELOCITY_M_S[-1], "nvel": len(VELOCITY_M_S), "vspace": "log"}
    settings = swprocess.Masw.create_settings_dict(
        trim=True, trim_end=0.999, pad=True, df=1, transform="phaseshift", fmin=2, fmax=1 + frequencies, **velocities
    )
    return swprocess.Masw.run(list(map(str, paths)), settings)


def main() -> None:
    image = by_seismake(positions()[0])["phase_shift"].swap_dims(step="frequency_hz")
    other = by_swprocess(positions()[0], len(image))
    ours = cpu_s(lambda: [by_seismake(paths) for paths in positions()], 3)
    theirs = cpu_s(lambda: [by_swprocess(paths, len(image)) for paths in positions()])
    print(f"Grids of {image.shape} and {other.power.T.shape}: seismake {ours:.2f} CPU s, swprocess {theirs:.1f} CPU s")
    peak_m_s = other.velocities[np.argmax(other.power[:, abs(other.frequencies - CHECK_HZ).argmin()])]
    own_m_s = float(image.sel(frequency_hz=CHECK_HZ, method="nearest").idxmax())
    print(f"Peaks at {CHECK_HZ:g} Hz: {own_m_s:.0f} and {peak_m_s:.0f} m/s")
    peak_mb = command_cost(sys.executable, __file__, "alone").peak_mb
    print(f"{theirs / ours:.1f} times as fast (target: 10), in {peak_mb:.0f} MB (target: 300)")


if __name__ == "__main__":
    # ObsPy warns of every delay in a SEG-2 header.
    warnings.simplefilter("ignore")
    if sys.argv[1:]:
        images = [by_seismake(paths) for paths in positions()]
    else:
        main()
