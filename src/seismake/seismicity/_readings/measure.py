"""A catalogue's readings from its records: amplitudes, codas, spectra and first motions."""

import bisect
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from seismake.seismicity._cuts.cutting import SiteCuts
from seismake.seismicity._cuts.passage import Passage, direct_waves_s
from seismake.seismicity._picking.amplitude import Responses, coda_duration_s, spectral_character
from seismake.seismicity._picking.picks import polarity_at, sensor_motions, significant
from seismake.seismicity._picking.settings import PickSettings
from seismake.seismicity._readings.peaks import NOISY, Amplitude, vertical_velocity, wood_anderson
from seismake.seismicity._readings.spectrum import Spectrum, s_spectrum
from seismake.seismicity._readings.table import Readings, readings_of
from seismake.seismicity._readings.window import OVERLAPPED, s_window
from seismake.signal._onsets.motion import Motion
from seismake.signal._records.record import component, is_accelerometer, sensor

Row = dict[str, Any]


def measure(cuts: Iterable[SiteCuts], settings: PickSettings, responses: Responses) -> Readings:
    """A reading for each earthquake at each site that recorded it."""
    rows, spectra = [], []
    for site, passages, records in cuts:
        motions = sorted(sensor_motions(records, settings, direct_waves_s(passages)), key=_preference)
        place = {"site": site.name} | site.place
        for passage, before, after in _with_neighbours(passages):
            sensors = [each for each in motions if each.start_s <= np.fmax(passage.p_s, passage.s_s) < each.end_s]
            if not sensors:
                continue
            row = place | _geometry(passage) | _first_motion(sensors, passage, responses)
            spectrum = None
            if math.isfinite(passage.s_s):
                sizes, spectrum = _sizes(sensors, passage, before, after, responses)
                row |= sizes
                if sizes["amplitude_fault"] not in (NOISY, OVERLAPPED):
                    row |= _coda_and_character(sensors[0], passage, after, settings, responses)
            rows.append(row)
            spectra.append(spectrum and spectrum[:2])
    return readings_of(rows, spectra)


def _preference(motion: Motion) -> tuple[bool, bool, float]:
    """Three components before fewer, a seismometer before an accelerometer, and then the fastest."""
    first = motion.vertical.channels[0][0]
    return not motion.has_both, is_accelerometer(first.id), -first.rate_hz


def _with_neighbours(passages: list[Passage]) -> Iterator[tuple[Passage, Passage | None, Passage | None]]:
    """Each passage, with the earthquakes that show here and whose S waves come just before and after its own."""
    shown = sorted((each for each in passages if each.shows and math.isfinite(each.s_s)), key=lambda each: each.s_s)
    times_s = [each.s_s for each in shown]
    for passage in passages:
        first, last = bisect.bisect_left(times_s, passage.s_s), bisect.bisect_right(times_s, passage.s_s)
        yield passage, shown[first - 1] if first else None, shown[last] if last < len(shown) else None


def _geometry(passage: Passage) -> Row:
    row = {
        name: getattr(passage, name) for name in ("event_id", "depth_km", "distance_km", "hypocentral_km", "s_travel_s")
    }
    return row | {f"{wave.lower()}_row": passage.picks[wave].row if wave in passage.picks else -1 for wave in "PS"}


def _first_motion(sensors: list[Motion], passage: Passage, responses: Responses) -> Row:
    signs = (polarity_at(motion, passage.picks["P"].time_s, responses) for motion in sensors if "P" in passage.picks)
    return {"polarity": next(filter(math.isfinite, signs), math.nan)}


def _sizes(
    sensors: list[Motion], passage: Passage, before: Passage | None, after: Passage | None, responses: Responses
) -> tuple[Row, Spectrum]:
    """Each of the three measures from the first sensor that has it without a fault, as where a seismometer clips."""
    peaks: list[tuple[Amplitude, Row]] = []
    velocities, spectra = list[Amplitude](), list[Spectrum]()
    for motion in sensors:
        window = s_window(motion, passage, before, after)
        peak = wood_anderson(motion, passage, window, responses)
        first = peak.parts[0] if peak.parts else motion.horizontal.channels[0][0]
        location, channel = (first.id if len(peak.parts) == 1 else sensor(first.id)).split(".")[2:]
        where = {"location": location, "channel": channel, "vertical": component(first.id) == "Z"}
        peaks.append((peak, where | {"start_s": window.start_s, "end_s": window.end_s if peak.parts else math.nan}))
        velocities += filter(None, [vertical_velocity(motion, passage, window, responses)])
        spectra.append(s_spectrum(motion, passage, window, peak, responses))
        if not (peak.fault or peak.partial or spectra[-1].fault or all(each.fault for each in velocities)):
            break
    peak, row = min(peaks, key=lambda pair: (bool(pair[0].fault), pair[1]["vertical"], pair[0].partial))
    velocity = min(velocities, key=lambda each: bool(each.fault), default=Amplitude(fault="it has no vertical"))
    spectrum = min(spectra, key=lambda each: bool(each.fault))
    row |= {"amplitude": significant(peak.value), "snr": peak.snr, "peak_time_s": peak.time_s}
    row |= {"velocity_m_s": significant(velocity.value), "velocity_snr": velocity.snr}
    faults = {"amplitude_fault": peak.fault, "velocity_fault": velocity.fault, "spectrum_fault": spectrum.fault}
    return row | faults, spectrum


def _coda_and_character(
    motion: Motion, passage: Passage, after: Passage | None, settings: PickSettings, responses: Responses
) -> Row:
    next_s = after.p_s if after else math.inf
    if next_s <= passage.s_s or not passage.shows:
        return {}
    span_s = passage.p_s, min(passage.s_end_s, max(next_s, passage.s_s + 1))
    bands_hz = settings.low_band_hz, settings.high_band_hz
    dominant_hz, index = spectral_character(motion.vertical, span_s, bands_hz, responses)
    duration_s = round(coda_duration_s(motion.vertical, passage.p_s, passage.s_s, next_s), 1)
    return {"duration_s": duration_s, "dominant_frequency_hz": dominant_hz, "frequency_index": index}
