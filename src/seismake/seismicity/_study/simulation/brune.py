"""Records of Brune sources, made with NumPy and SciPy alone, so as to share no code with what they test.

Each source is a double couple in a half-space. Its waves lose energy on the way, by a Q that may depend on frequency,
and under each site by κ; a site may have a resonant layer of soil. The instruments are unlike, and some clip.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import fft, signal

VP_KM_S = 6.0
VS_KM_S = VP_KM_S / 1.73
DENSITY_KG_M3 = 2700.0
START_S = 1.6e9
#: Channel code, rate, zeros and poles in rad/s for displacement, gain, and the count at which the recorder clips.
INSTRUMENTS: tuple[tuple[str, float, list[complex], list[complex], float, int], ...] = (
    ("HH", 100.0, [0, 0, 0], [-0.037 + 0.037j, -0.037 - 0.037j], 6e8, 2**23),
    ("EH", 100.0, [0, 0, 0], [-4.44 + 4.44j, -4.44 - 4.44j], 4e8, 2**19),
    ("BH", 40.0, [0, 0, 0], [-0.148 + 0.148j, -0.148 - 0.148j], 8e8, 2**23),
    ("DP", 200.0, [0, 0, 0], [-19.8 + 20.2j, -19.8 - 20.2j], 3e8, 2**23),
    ("HN", 200.0, [0, 0], [], 4e5, 2**23),
)


@dataclass(frozen=True)
class Ground:
    """A region. `scattered` is the share of S energy that comes as noise-like waves after the direct pulse."""

    n_stations: int = 10
    radius_km: float = 50.0
    magnitudes: tuple[float, float] = (1.8, 4.5)
    q: tuple[float, float] = (200.0, 0.3)
    kappa_s: tuple[float, float] = (0.01, 0.05)
    site_sigma: float = 0.1
    soil_share: float = 0.3
    scattered: float = 0.3
    #: Waves spread as 1/√r beyond this.
    crossover_km: float = 100.0
    noise_m_s: float = 3e-8


@dataclass
class Campaign:
    """`channels` has an id, a start, a rate and counts for each cut; `roots` the zeros, poles and gain by id."""

    stations: pd.DataFrame
    events: pd.DataFrame
    picks: pd.DataFrame
    channels: list[tuple[str, float, float, np.ndarray]] = field(default_factory=list)
    roots: dict[str, tuple[list, list, float]] = field(default_factory=dict)


def simulate(random: np.random.Generator, ground: Ground, n_events: int, apart_s: float = 600.0) -> Campaign:
    """Events have their true `mw` and `corner_hz`, and picks their true times and first motions."""
    stations = _places(random, ground.n_stations, ground.radius_km).assign(network="XX")
    stations["station"] = [f"S{number:02}" for number in stations.index]
    events = _places(random, n_events, ground.radius_km / 2).assign(depth_km=random.uniform(4, 15, n_events))
    events = events.assign(event_id=[f"e{number}" for number in events.index], time_s=START_S + apart_s * events.index)
    events["mw"] = random.uniform(*ground.magnitudes, n_events)
    events["moment"] = 10 ** (1.5 * events["mw"] + 9.1)
    stress_pa = 10 ** random.normal(6.3, 0.5, n_events)
    events["corner_hz"] = 0.4906 * 1000 * VS_KM_S * np.cbrt(stress_pa / events["moment"])
    faults = [np.linalg.qr(random.normal(size=(3, 2)))[0].T for _ in events.index]
    campaign, picks = Campaign(stations, events, pd.DataFrame()), []
    for number, station in enumerate(stations.itertuples()):
        code, rate_hz, zeros, poles, gain, rail = INSTRUMENTS[number % len(INSTRUMENTS)]
        site = _site(random, ground)
        for event, fault in zip(events.itertuples(), faults, strict=True):
            ray_km = np.array([station.north_km - event.north_km, station.east_km - event.east_km, -event.depth_km])
            p_s, s_s = np.linalg.norm(ray_km) / VP_KM_S, np.linalg.norm(ray_km) / VS_KM_S
            lead_s = 20 + 20 * max(event.mw - 3.5, 0) - p_s
            count = fft.next_fast_len(round(rate_hz * (2 * lead_s + 2 * p_s + 1.6 * s_s)), real=True)
            f = fft.rfftfreq(count, 1 / rate_hz).clip(1e-6)
            waves, up = _waves(random, ground, event, fault, ray_km, site, f, count, lead_s)
            s = 2j * np.pi * f
            response = gain * np.prod([s - zero for zero in zeros], 0) / np.prod([s - pole for pole in poles], 0)
            ocean = 30 * np.exp(-(np.log2(f / 0.2) ** 2) * 2)
            hum = ground.noise_m_s * (1 + ocean) * fft.rfft(random.normal(size=(3, count))) / s * (f > 0.02)
            anti_alias = np.sin(np.pi / 2 * np.interp(f / rate_hz, [0.42, 0.5], [1, 0])) ** 2
            counts = fft.irfft((waves * rate_hz + hum) * response * anti_alias, count) + random.normal(
                300, 2, (3, count)
            )
            for letter, row in zip("NEZ", counts, strict=True):
                name = f"XX.{station.station}..{code}{letter}"
                campaign.channels.append(
                    (name, event.time_s - lead_s, rate_hz, row.clip(-rail, rail).round().astype("i4"))
                )
                campaign.roots[name] = zeros, poles, gain
            picks += [(event.event_id, station.station, "P", event.time_s + p_s, up)]
            picks += [(event.event_id, station.station, "S", event.time_s + s_s, np.nan)]
    campaign.picks = pd.DataFrame(picks, columns=["event_id", "station", "phase", "time_s", "polarity"])
    return campaign


def _places(random: np.random.Generator, count: int, radius_km: float) -> pd.DataFrame:
    """About 0°N 0°E, where a degree has these lengths."""
    azimuth = 2 * np.pi * (np.arange(count) + random.uniform(size=count)) / count
    at_km = radius_km * np.sqrt(random.uniform(size=count)) * np.exp(1j * azimuth)
    places = pd.DataFrame({"north_km": at_km.real, "east_km": at_km.imag})
    return places.assign(latitude=at_km.real / 110.574, longitude=at_km.imag / 111.320)


def _site(random: np.random.Generator, ground: Ground) -> tuple[float, float, float, float]:
    """A level, κ, and a soil layer's resonance and its impedance over the rock's; 1 for no soil."""
    contrast = random.uniform(0.2, 0.5) if random.uniform() < ground.soil_share else 1.0
    return 10 ** random.normal(0, ground.site_sigma), random.uniform(*ground.kappa_s), random.uniform(2, 10), contrast


def _waves(
    random: np.random.Generator,
    ground: Ground,
    event: Any,
    fault: np.ndarray,
    ray_km: np.ndarray,
    site: tuple[float, ...],
    f: np.ndarray,
    count: int,
    lead_s: float,
) -> tuple[np.ndarray, float]:
    """The spectra of north, east and upward displacement, and the sign of the first motion."""
    distance_km, (normal, slip), (level, kappa_s, resonance_hz, contrast) = np.linalg.norm(ray_km), fault, site
    ray = ray_km / distance_km
    push = normal * (slip @ ray) + slip * (normal @ ray)
    spreading_m = 1000 * distance_km / np.sqrt(max(distance_km / ground.crossover_km, 1))
    phase = np.pi / 2 * f / resonance_hz
    soil = np.exp(1j * phase) / (np.cos(phase) + 1j * contrast * np.sin(phase))
    time_s, total = np.arange(count) / (2 * f[-1]), np.zeros((3, len(f)), complex)
    for speed, motion, rms, corner_hz in (
        (VP_KM_S, (push @ ray) * ray, 0.516, 1.3 * event.corner_hz),
        (VS_KM_S, push - (push @ ray) * ray, 0.632, event.corner_hz),
    ):
        travel_s = distance_km / speed
        loss = _causal(-np.pi * f * (travel_s / (ground.q[0] * f ** ground.q[1]) + kappa_s * VS_KM_S / speed), count)
        source = event.moment / (4 * np.pi * DENSITY_KG_M3 * (1000 * speed) ** 3) / (1 + 1j * f / corner_hz) ** 2
        late = time_s / (0.3 + 0.06 * travel_s)
        envelope = np.sqrt(late) * np.exp(-late)
        coda = fft.rfft(random.normal(size=(3, count)) * envelope / np.linalg.norm(envelope)) * rms / np.sqrt(3)
        arriving = np.sqrt(1 - ground.scattered) * motion[:, None] + np.sqrt(ground.scattered) * coda
        total += 2 * source / spreading_m * loss * arriving * np.exp(-2j * np.pi * f * (lead_s + travel_s))
    return total * level * np.array([soil, soil, -np.ones(len(f))]), np.sign(push @ ray)


def _causal(log_gain: np.ndarray, count: int) -> np.ndarray:
    """The filter of minimum phase with this gain, which starts no wave before its time."""
    whole = np.r_[log_gain, log_gain[1 : count - len(log_gain) + 1][::-1]]
    return np.exp(np.conj(signal.hilbert(whole))[: len(log_gain)])
