"""The microtremor demo: the campaign of Okada et al. (1987) over a basin, two sites of noise and one of shots."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import obspy
import pandas as pd

from seismake._core.time import day_start_s
from seismake.earth._dispersion.powers import Sources, excited_modes
from seismake.earth._dispersion.velocities import phase_velocity
from seismake.earth._model import LayeredModel
from seismake.earth._sh import resonance_hz
from seismake.microtremor._study.shot_demo import GROUND, compare_shots, write_shots
from seismake.simulate._comparison import Comparison
from seismake.simulate._noise_field import Curve, Mode, noise_field, ring_m

#: Deep sediments, for long-period arrays. The rows are the layers' tops, Vp, Vs and density.
BASIN = LayeredModel(
    *np.array([[0, 150, 600, 1400], [1700, 1900, 2600, 5000], [380, 700, 1200, 2700], [1800, 1950, 2200, 2600]], float)
)
#: Soft soil on rock, whose sharp contrast gives a clear H/V peak.
SITE = LayeredModel(*np.array([[0, 8, 36], [450, 1500, 2400], [170, 260, 950], [1750, 1850, 2200]], float))
#: Compacted fill on soft clay. Above 8 Hz the ridge steps up through the modes.
LID = LayeredModel(
    *np.array([[0, 5, 20, 45], [620, 1500, 1550, 1900], [330, 150, 300, 700], [1900, 1700, 1850, 2100]], float)
)
#: On the outer ring of the wide array, which has sensors to spare.
DEAD = "W5"
#: On the outer ring of the site.
MISORIENTED = "T4"
#: Well above the default of `sensors.max_turn_deg`.
MISORIENTATION_DEG = 40.0

_CENTRE = np.zeros((1, 2))
#: Each array of the basin: the first letter of its stations, its day, and its layout.
_NIGHTS = {
    "ring-200": ("A", "1985-10-14", np.vstack([_CENTRE, ring_m(200)])),
    "ring-300": ("B", "1985-10-15", np.vstack([_CENTRE, ring_m(300, turn_deg=60)])),
    "wide": ("W", "1985-10-16", np.vstack([_CENTRE, ring_m(330, turn_deg=20), ring_m(850, 4, 50)])),
}
#: Two rings, for waves that reach from the topsoil to the rock.
_SITE_M = np.vstack([_CENTRE, ring_m(7), ring_m(28, 5, 30)])
#: Sources some 130 m away, in ground with 2% of damping.
_SOURCES = Sources(damping_m=5.0, shear_share=0.6)
#: This share of the horizontal power counts in the level, so that the horizontals stay finite where H/V peaks.
_LEVELLING = 0.02
#: A mode that is never this strong is left out, which saves time.
_MIN_AMPLITUDE = 0.2
#: 01:00 in Japan.
_START_S = 16 * 3600
_CAMPAIGN = """\
# Simulated records, at made-up positions. Each array of the basin was laid out on a night of its own.
microtremor:
  basin:
    arrays:
      ring-200: {waveforms: ring-200, stations: ring-200.csv}
      ring-300: {waveforms: ring-300, stations: ring-300.csv}
      wide: {waveforms: wide, stations: wide.csv}
    position: {latitude: 42.92, longitude: 143.20}
  site:
    waveforms: site
    stations: site.csv
    log: site-log.csv
    position: {latitude: 42.95, longitude: 143.11}
  stiff-lid:
    waveforms: stiff-lid
    stations: stiff-lid.csv
    position: {latitude: 42.88, longitude: 143.15}
  hammer:
    shots: hammer
    position: {latitude: 42.93, longitude: 143.17}
"""


def true_curve(model: LayeredModel, wave: str = "rayleigh", mode: int = 0) -> Curve:
    """Phase velocity as a function of frequency, NaN where the mode does not exist."""
    known_hz = np.geomspace(0.02, 120, 300)
    velocity_m_s = phase_velocity(*model.columns, known_hz, wave, mode)
    return lambda frequency_hz: np.interp(np.log(frequency_hz), np.log(known_hz), velocity_m_s)


def write_campaign(folder: Path) -> None:
    """Waves mostly from the north-west, with unequal gains, drift, transients, a dead sensor and a misoriented one."""
    rng = np.random.default_rng(1987)
    for name, (letter, day, position_m) in _NIGHTS.items():
        swell = Mode(true_curve(BASIN), lambda f: f**2 / (0.2**3 + f**3), concentration=2)
        motion = noise_field(position_m, [swell], 1 / 0.3, 45 * 60, rng)[:, :1]
        codes = [f"{letter}{number}" for number in range(len(position_m))]
        motion[np.isin(codes, DEAD)] = 0.004 * motion.std() * rng.standard_normal(motion.shape[1:])
        write_array(folder, name, codes, position_m, _as_recorded(motion, rng), day_start_s(day) + _START_S, 1 / 0.3)

    motion = noise_field(_SITE_M, _waves(SITE), 50, 20 * 60, rng)
    codes = [f"T{number}" for number in range(len(_SITE_M))]
    horizontal = (motion[codes.index(MISORIENTED), 1:].T @ [1, 1j]) * np.exp(-1j * np.radians(MISORIENTATION_DEG))
    motion[codes.index(MISORIENTED), 1:] = horizontal.real, horizontal.imag
    write_array(folder, "site", codes, _SITE_M, _as_recorded(motion, rng), day_start_s("2024-05-20") + _START_S, 50)

    motion = _as_recorded(noise_field(_SITE_M, _waves(LID), 50, 10 * 60, rng), rng)
    codes = [f"L{number}" for number in range(len(_SITE_M))]
    write_array(folder, "stiff-lid", codes, _SITE_M, motion, day_start_s("2024-05-21") + _START_S, 50)
    SITE.to_frame().to_csv(folder / "site-log.csv", index=False)
    write_shots(folder / "hammer", rng)
    (folder / "campaign.yaml").write_text(_CAMPAIGN)


def _waves(model: LayeredModel) -> list[Mode]:
    """Rayleigh and Love modes with the shares that forces at the surface give them, under a level vertical spectrum."""
    known_hz = np.geomspace(0.2, 25, 200)
    velocity_m_s, power = excited_modes(np.array(model.columns), known_hz, _SOURCES)
    total = power.sum(axis=(1, 2), keepdims=True)
    amplitude = np.sqrt(power / (total[..., :1] + _LEVELLING * total[..., 1:]))

    def curve(values: np.ndarray) -> Curve:
        return lambda frequency_hz: np.interp(frequency_hz, known_hz, values)

    def quotient(above: np.ndarray, below: np.ndarray) -> Curve:
        # Interpolating the quotient itself would put a spike where a mode's vertical motion vanishes.
        return lambda frequency_hz: curve(above)(frequency_hz) / curve(below)(frequency_hz).clip(1e-9)

    waves = []
    for love, mode in np.argwhere(amplitude.max(axis=(0, -1)) > _MIN_AMPLITUDE):
        vertical, horizontal = amplitude[:, love, mode].T
        own = curve(velocity_m_s[:, love, mode]), curve(horizontal if love else vertical)
        waves.append(Mode(*own, quotient(horizontal, vertical), bool(love), 280 if love else 315, 2))
    return waves


def _as_recorded(motion: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    sensors, _, count = motion.shape
    counts = 2000 * motion / motion.std() * rng.uniform(0.6, 1.6, (sensors, 1, 1))
    for _ in range(sensors):
        sensor, start = rng.integers(sensors), rng.integers(count - 20)
        counts[sensor, :, start : start + 20] += (
            40 * counts[sensor].std() * np.cos(2 * np.arange(20)) * 0.8 ** np.arange(20)
        )
    return (
        counts + rng.normal(0, 3000, (sensors, 1, 1)) + rng.normal(0, 500, (sensors, 1, 1)) * np.linspace(0, 1, count)
    )


def write_array(
    folder: Path,
    name: str,
    codes: Sequence[str],
    position_m: np.ndarray,
    counts: np.ndarray,
    start_s: float,
    rate_hz: float,
) -> None:
    """A folder `name` with a miniSEED file for each sensor, and the table `name.csv`."""
    (folder / name).mkdir(exist_ok=True)
    band = "H" if rate_hz >= 80 else "B" if rate_hz >= 10 else "M"
    for code, channels in zip(codes, counts, strict=True):
        header = {"network": "XX", "station": code, "starttime": obspy.UTCDateTime(start_s), "sampling_rate": rate_hz}
        traces = [
            obspy.Trace(samples.round().astype(np.int32), header | {"channel": f"{band}H{direction}"})
            for direction, samples in zip("ZNE", channels, strict=False)
        ]
        obspy.Stream(traces).write(str(folder / name / f"{code}.mseed"), format="MSEED")
    table = pd.DataFrame({"station": codes, "x_m": position_m[:, 0], "y_m": position_m[:, 1]})
    table.round(2).to_csv(folder / f"{name}.csv", index=False)


def compare(results: Path) -> list[Comparison]:
    """Curves, profiles and faults against what was simulated."""
    basin, site, lid = (results / "microtremor" / name for name in ("basin", "site", "stiff-lid"))
    found, under_lid = (json.loads((study / "summary.json").read_text()) for study in (site, lid))
    rows = [
        *_velocities(basin, "Basin", BASIN, "rayleigh", (0.4, 0.7, 1.1)),
        *_profile(basin, "Basin", BASIN, (100, 350, 900)),
        Comparison("Basin: faulty sensors", _faults(basin), f"{DEAD} dead"),
        *_velocities(site, "Site", SITE, "rayleigh", (6,)),
        *_velocities(site, "Site", SITE, "love", (6,)),
        Comparison("Site: Vs30", _band(found, "vs30", "m_s", "m/s"), f"{SITE.average_vs_m_s(30):.0f} m/s"),
        Comparison("Site: depth of the main contrast", _band(found, "contrast", "m", "m"), f"{SITE.top_m[-1]:.0f} m"),
        Comparison("Site: faulty sensors", _faults(site), f"{MISORIENTED} turned {MISORIENTATION_DEG:.0f}°"),
    ]
    if found["hv_f0_hz"]:
        rows.append(Comparison("Site: H/V peak", f"{found['hv_f0_hz']:.2f} Hz", f"{resonance_hz(SITE):.2f} Hz"))
    vs30 = Comparison("Stiff lid: Vs30", _band(under_lid, "vs30", "m_s", "m/s"), f"{LID.average_vs_m_s(30):.0f} m/s")
    hammer = results / "microtremor" / "hammer"
    rows += [vs30, *_profile(lid, "Stiff lid", LID, (3, 12)), *_velocities(hammer, "Hammer", GROUND, "rayleigh", (20,))]
    return [*rows, *compare_shots(hammer)]


def _velocities(study: Path, name: str, model: LayeredModel, wave: str, at_hz: Sequence[float]) -> list[Comparison]:
    curve = pd.read_csv(study / "dispersion.csv").query("method == 'combined' and usable and mode == 0")
    curve = curve[curve["wave"] == wave]
    return [
        Comparison(
            f"{name}: {wave.title()} velocity at {point.frequency_hz:.2f} Hz",
            f"{point.velocity_m_s:.0f} ± {point.sigma_m_s:.0f} m/s",
            f"{true_curve(model, wave)(point.frequency_hz):.0f} m/s",
        )
        for point in curve.iloc[[abs(curve["frequency_hz"] - hz).argmin() for hz in at_hz]].itertuples()
    ]


def _profile(study: Path, name: str, model: LayeredModel, depths_m: Sequence[float]) -> list[Comparison]:
    profile = pd.read_csv(study / "profile.csv")
    rows = []
    for depth_m in depths_m:
        vs, low, high = (
            np.interp(depth_m, profile["depth_m"], profile[f"vs{end}_m_s"]) for end in ("", "_low", "_high")
        )
        truth = model.vs_m_s[model.layer_at(depth_m)]
        rows.append(
            Comparison(f"{name}: Vs at {depth_m} m", f"{vs:.0f} m/s ({low:.0f} to {high:.0f})", f"{truth:.0f} m/s")
        )
    return rows


def _band(summary: dict[str, float | None], key: str, suffix: str, unit: str) -> str:
    middle = summary.get(f"{key}_{suffix}") or summary.get(f"{key}_depth_{suffix}")
    low, high = summary.get(f"{key}_low_{suffix}"), summary.get(f"{key}_high_{suffix}")
    return f"{middle:.0f} {unit} ({low:.0f} to {high:.0f})" if middle else "not resolved"


def _faults(study: Path) -> str:
    arrays = json.loads((study / "summary.json").read_text())["arrays"].values()
    faults = [fault for array in arrays for fault in array["faults"]]
    angles = [f" {fault['size']:.0f}°" if fault["fault"] == "turned" else "" for fault in faults]
    return ", ".join(f"{f['station']} {f['fault']}{angle}" for f, angle in zip(faults, angles, strict=True)) or "none"
