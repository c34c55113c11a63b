"""Mw, corner frequencies and the other readings, against simulated Brune sources."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from seismake.seismicity._magnitude.events import magnitudes
from seismake.seismicity._magnitude.laws import velocity_magnitude
from seismake.seismicity._magnitude.settings import MagnitudeSettings
from seismake.seismicity._study.simulation.brune import INSTRUMENTS, VS_KM_S, Ground, simulate
from seismake.seismicity._study.simulation.brune_study import read_off, sized

pytestmark = pytest.mark.filterwarnings("ignore::seismake._core.findings.InputWarning")
ROCK = Ground(n_stations=3, radius_km=25, magnitudes=(3, 3), site_sigma=0, soil_share=0, scattered=0, noise_m_s=1e-9)


def with_ground_motion(campaign, velocity):
    """The campaign as a flat sensor records `velocity(letter, seconds after S, distance in km)` in m/s."""
    s_s, channels = campaign.picks.query("phase == 'S'").set_index("station")["time_s"], []
    for number, (name, start_s, rate_hz, counts) in enumerate(campaign.channels):
        arrival_s = s_s[name.split(".")[1]]
        distance_km = (arrival_s - campaign.events["time_s"][0]) * VS_KM_S
        ground = velocity(name[-1], start_s - arrival_s + np.arange(len(counts)) / rate_hz, distance_km)
        channels.append((name, start_s, rate_hz, 1e9 * ground + np.random.default_rng(number).normal(size=len(counts))))
    return replace(campaign, channels=channels, roots=dict.fromkeys(campaign.roots, ([0], [], 1e9)))


def burst(time_s, at_s, hz=5.0):
    return np.cos(2 * np.pi * hz * (time_s - at_s)) * np.exp(-(((time_s - at_s) * hz / 2.5) ** 2))


def test_a_plain_brune_pulse_gives_its_moment_and_its_corner():
    def velocity(letter, time_s, distance_km):
        level = np.sqrt(2 / 5) * 2 * 1e14 / (4 * np.pi * 2700 * (1000 * VS_KM_S) ** 3 * 1000 * distance_km)
        step_s, omega = time_s[1] - time_s[0], 2 * np.pi * 2.0
        late_s = np.maximum(np.r_[time_s, time_s[-1] + step_s], 0)
        return (
            {"N": 0.8, "E": 0.6, "Z": 0}[letter] * np.diff(level * omega**2 * late_s * np.exp(-omega * late_s)) / step_s
        )

    found = sized(with_ground_motion(simulate(np.random.default_rng(0), ROCK, 1), velocity)).catalog.iloc[0]
    assert found["mw"] == pytest.approx((14 - 9.1) / 1.5, abs=0.03)
    assert found["corner_frequency_hz"] == pytest.approx(2.0, rel=0.15)
    radius_m = 2.34 * 1000 * VS_KM_S / (2 * np.pi * found["corner_frequency_hz"])
    assert found["stress_drop_mpa"] == pytest.approx(7 / 16 * found["moment_n_m"] / radius_m**3 / 1e6, rel=0.02)


def test_watanabes_magnitude_is_of_the_largest_vertical_velocity_even_in_p():
    def velocity(letter, time_s, distance_km):
        peak_m_s = 10 ** (0.85 * 2.5 - 2.5 - 1.73 * np.log10(distance_km)) / 100
        p_s = -distance_km * (1 / VS_KM_S - 1 / 6)
        return peak_m_s * (burst(time_s, p_s + 0.8) if letter == "Z" else 3 * burst(time_s, 1))

    found = sized(
        with_ground_motion(simulate(np.random.default_rng(0), ROCK, 1), velocity), MagnitudeSettings(type="mv")
    )
    assert found.catalog.loc[0, ["magnitude", "magnitude_type"]].tolist() == [pytest.approx(2.5, abs=0.03), "Mv"]
    assert velocity_magnitude(1e-5, 400) == pytest.approx((-3 + 1.73 * np.log10(400) + 0.3 + 2.5) / 0.85)


def test_the_amplitude_is_that_of_lg_long_after_s_and_a_record_that_ends_before_it_has_none():
    far = simulate(np.random.default_rng(1), replace(ROCK, n_stations=2, radius_km=550), 1)

    def velocity(letter, time_s, distance_km):
        return 1e-5 * (0.1 * burst(time_s, 1) + burst(time_s, distance_km * (1 / 2.7 - 1 / VS_KM_S)))

    far = with_ground_motion(far, velocity)
    written_mm = 2080e3 * 1e-5 / (2 * np.pi * 5) * 4**2 / np.hypot(1 - 4**2, 2 * 0.7 * 4)
    assert read_off(far)[2].table["amplitude"].to_numpy() == pytest.approx(written_mm, rel=0.05)
    s_s = far.picks.query("phase == 'S'").set_index("station")["time_s"]
    cut = [(name, at_s, hz, x[: int((s_s[name[3:6]] + 5 - at_s) * hz)]) for name, at_s, hz, x in far.channels]
    rows = sized(replace(far, channels=cut)).stations
    assert set(rows.query("magnitude_type == 'ML' and distance_km > 200")["reason"]) == {
        "the record breaks off before the largest waves"
    }


@pytest.mark.parametrize(("ratio", "apart_s"), [(30, 2.0), (1 / 30, 2.0), (30, 9.0)])
def test_of_two_earthquakes_close_in_time_neither_takes_the_others_amplitude(ratio, apart_s):
    def shaking(first, second):
        def velocity(letter, time_s, distance_km):
            p_s = -distance_km * (1 / VS_KM_S - 1 / 6)
            one, other = (burst(at_s, 0.6) + 0.3 * burst(at_s, p_s + 0.6) for at_s in (time_s, time_s - apart_s))
            return 1e-5 * (first * one + second * other)

        return with_ground_motion(simulate(np.random.default_rng(0), ROCK, 1), velocity)

    alone_mm, both = read_off(shaking(1, 0))[2].table.set_index("station")["amplitude"], shaking(1, ratio)
    both.events, both.picks = (
        pd.concat([own, own.assign(event_id="next", time_s=own["time_s"] + apart_s)], ignore_index=True)
        for own in (both.events, both.picks)
    )
    used = read_off(both)[2].table.query("amplitude_fault == ''")
    expected_mm = used["station"].map(alone_mm) * np.where(used["event_id"] == "next", ratio, 1)
    assert used["amplitude"].to_numpy() == pytest.approx(expected_mm.to_numpy(), rel=0.1)
    assert (used["event_id"] == ("next" if ratio > 1 else "e0")).sum() == 3
    assert len(used) == 6 or apart_s < 5


def test_a_clipped_seismometer_yields_to_the_accelerometer_beside_it():
    campaign = simulate(np.random.default_rng(2), replace(ROCK, n_stations=5, magnitudes=(3.5, 3.5)), 1)
    strong = [channel for channel in campaign.channels if "..HN" in channel[0]]
    expected = read_off(campaign)[2].table.iloc[-1]
    for name, start_s, rate_hz, counts in strong:
        campaign.roots[name.replace("..HN", "..HH")] = *INSTRUMENTS[0][2:4], 6e8
        rail = abs(velocity := np.cumsum(counts - counts.mean())).max() / 5
        campaign.channels.append(
            (name.replace("..HN", "..HH"), start_s, rate_hz, signal.detrend(velocity).clip(-rail, rail))
        )
    found = read_off(campaign)[2].table.iloc[-1]
    assert found[["channel", "amplitude", "spectrum_fault"]].tolist() == ["HN?", expected["amplitude"], ""]


@pytest.mark.slow
def test_spectra_that_never_level_off_give_no_moment():
    campaign = simulate(np.random.default_rng(3), replace(ROCK, magnitudes=(5, 5)), 1)
    catalog, arrivals, readings = read_off(replace(campaign, channels=campaign.channels[:3]))
    assert "mw" in magnitudes(catalog, arrivals, MagnitudeSettings(), readings).catalog
    readings.signal[:, :15] = np.nan  # all below 5 Hz
    found = magnitudes(catalog, arrivals, MagnitudeSettings(type="Mw"), readings)
    assert "mw" not in found.catalog and found.catalog["magnitude_type"].tolist() == ["ML"]
    assert "the spectra do not level off" in set(found.stations["reason"])


@pytest.mark.slow
def test_brune_sources_in_unlike_grounds_give_mw_within_a_tenth_and_errors_that_hold():
    grounds = [
        Ground(),
        Ground(q=(90, 0.8), scattered=0.8),
        Ground(8, 12, (0.8, 3), (60, 0.2), (0.03, 0.07), 0.15, 0.7, 0.6),
        Ground(8, 300, (3.5, 5), (400, 0.4), scattered=0.9),
        Ground(magnitudes=(4, 5.5), q=(500, 0)),
    ]
    campaigns = [simulate(np.random.default_rng(seed), ground, 5) for seed, ground in enumerate(grounds)]
    found, truth = (
        pd.concat([sized(each).catalog for each in campaigns]),
        pd.concat([each.events for each in campaigns]),
    )
    error = found["mw"] - truth["mw"]
    assert (error.abs() <= 0.1).mean() >= 0.85 and abs(error.mean()) < 0.04
    assert (error.abs() <= 1.645 * found["mw_sigma"]).mean() >= 0.85 and found["mw_sigma"].median() < 0.1
    assert (
        truth["corner_hz"].between(found["corner_low_hz"], found["corner_high_hz"]).sum()
        >= 0.8 * found["corner_low_hz"].count()
        >= 15
    )
