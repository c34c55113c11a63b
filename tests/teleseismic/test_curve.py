from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seismake._core.errors import InputError
from seismake._core.findings import findings_of
from seismake._stats.angles import wrap_rad
from seismake._stats.robust import robust_mean
from seismake.earth._coordinates import distance_azimuth
from seismake.earth._model import LayeredModel
from seismake.teleseismic import MeasureSettings, Origin, combine_events, scan_moho
from seismake.teleseismic._events.event import network_of
from seismake.teleseismic._phase.pairs import ACROSS, triangle_error_bound, triangle_velocities
from seismake.teleseismic._phase.period_fit import DUPLICATE, IMPRECISE
from seismake.teleseismic._phase.unwrapping import unwrap
from seismake.teleseismic._phase.wavefront import Network, Wavefront
from seismake.teleseismic._settings import CombineSettings
from seismake.teleseismic._study.demo import STATIONS
from seismake.teleseismic._study.simulation import crustal_model, true_velocity_m_s

PERIOD_S = np.arange(10.0, 65, 5)


def paper_triangle():
    corners = STATIONS.set_index("station").loc[["IWA", "UCH", "MAN"]]
    return network_of(Origin("", 0), corners["latitude"].to_numpy(), corners["longitude"].to_numpy())


def curve_of(model, period_s=PERIOD_S, percent=0.5):
    velocity_m_s = true_velocity_m_s(model, period_s)
    return pd.DataFrame({"period_s": period_s, "velocity_m_s": velocity_m_s, "sigma_m_s": velocity_m_s * percent / 100})


def test_the_papers_triangle_has_its_error_bound():
    triangle = paper_triangle()
    assert 100 * triangle_error_bound(triangle.x_km, triangle.y_km, 3.2, 0.125) == pytest.approx(4.8, abs=0.05)


@given(st.floats(0, 2 * np.pi), st.tuples(*[st.floats(-0.125, 0.125)] * 3))
def test_no_timing_errors_exceed_the_bound(back_azimuth_rad, errors_s):
    triangle, wavefront = paper_triangle(), Wavefront(20, 1 / 3.2, back_azimuth_rad)
    phase_rad = wavefront.phase_rad(triangle) + 2 * np.pi * np.array(errors_s) / 20
    slowness_error = 3.2 / triangle_velocities(triangle, phase_rad, wavefront)[1].item() - 1
    assert abs(slowness_error) <= 1.001 * triangle_error_bound(triangle.x_km, triangle.y_km, 3.2, 0.125)


@given(st.floats(-70, 70), st.floats(-180, 180))
def test_the_curved_wavefront_follows_geodesics(latitude, longitude):
    places = 62 + np.array([0, 2, -2, 1]), 10 + np.array([-4, 0, 1, 5])
    network = network_of(Origin("", 0, latitude, longitude), *places)
    if 1000 < network.distance_km < 17_000:
        geodesic_km = distance_azimuth(latitude, longitude, *places)[0] / 1000
        assert network.path_km(network.great_circle_rad) == pytest.approx(geodesic_km - network.distance_km, abs=0.2)


def test_structure_that_delays_a_region_by_whole_cycles_is_unwrapped():
    network = Network(*(values.ravel() for values in np.meshgrid(*[np.linspace(-700, 700, 15)] * 2)))
    wavefront = Wavefront(15, 0.29, 1.0)
    phase_rad = wavefront.phase_rad(network) + 7 * np.exp(-((network.x_km - 200) ** 2 + network.y_km**2) / 500**2)
    assert np.ptp(unwrap(network, wrap_rad(phase_rad), wavefront)[0] - phase_rad) < 1e-9


@pytest.mark.parametrize("count", [2, 5, 40])
@pytest.mark.parametrize("understated", [1, 3])
def test_the_means_error_covers_the_truth_whatever_the_stated_errors(count, understated):
    random = np.random.default_rng(count)
    means = [robust_mean(random.normal(0, understated, count), np.ones(count)) for _ in range(300)]
    covered = np.mean([abs(mean.value) < 2 * mean.sigma for mean in means])
    # Two values can hardly show that their errors are understated.
    assert covered > (0.7 if count == 2 and understated > 1 else 0.85)
    assert np.median([mean.sigma for mean in means]) == pytest.approx(understated / count**0.5, rel=0.35)


@pytest.fixture(scope="module")
def many(simulation):
    network = simulation(7, 200)
    return network, [network.event(azimuth_deg=40 * turn, deviation_deg=6, scattering=0.4) for turn in range(9)]


def test_more_events_give_smaller_errors_and_a_wild_one_is_outvoted(many):
    network, events = many
    few, every = (combine_events(some, network.settings) for some in (events[:1], events))
    assert (every.dispersion["sigma_m_s"] < 0.6 * few.dispersion["sigma_m_s"]).all()
    assert abs(network.errors(every)[0]).max() < 0.6
    wild = replace(events[0], phase_rad=events[0].phase_rad * 1.11)
    wild = replace(
        wild,
        fronts=[replace(f, slowness_s_km=f.slowness_s_km * 1.11, offset_rad=f.offset_rad * 1.11) for f in wild.fronts],
    )
    outvoted = combine_events([wild, *events[1:]], network.settings)
    assert (outvoted.measurements["reason"] == "").all()
    assert abs(network.errors(outvoted)[0]).max() < 0.7


def test_the_order_of_events_does_not_matter_and_one_wave_train_counts_once(many):
    network, events = many
    aftershock = replace(events[0], origin=events[0].origin._replace(event_id="aftershock", magnitude=5.5))
    plain, other = (combine_events(some, network.settings) for some in (events, [aftershock, *events[::-1]]))
    pd.testing.assert_frame_equal(plain.dispersion, other.dispersion)
    assert other.events.set_index("event_id")["status"]["aftershock"] == DUPLICATE


def test_every_rejected_pair_and_period_has_a_reason(many):
    network, events = many
    strict = MeasureSettings(periods=network.settings.periods, quality={"max_event_sigma_percent": 4})
    result = combine_events(events[:2], strict, CombineSettings(min_events=3))
    assert {"", ACROSS, IMPRECISE} <= set(result.pairs["reason"])
    assert result.pairs.query("reason == ''")["velocity_m_s"].between(3000, 4600).all()
    assert set(result.dispersion["reason"]) == {"fewer events than `combine.min_events`"}
    assert [found.code for found in findings_of(result)] == ["periods_unusable", "events_few"]
    nothing = combine_events([], network.settings)
    assert set(nothing.dispersion["reason"]) == {"no event was measured"}
    assert [found.code for found in findings_of(nothing)] == ["events_missing"]


@pytest.mark.parametrize("moho_km", [18, 30, 47, 66])
def test_the_scan_finds_the_moho_of_another_crust(moho_km):
    scan = scan_moho(curve_of(crustal_model(moho_km)))
    assert scan.attrs["depth_km"] == pytest.approx(moho_km, rel=0.07)
    assert scan.attrs["low_km"] < moho_km < scan.attrs["high_km"]
    # A faster crust must be thicker to give the same curve.
    assert np.all(np.diff(scan["best_by_crust_km"]) >= 0)
    assert np.ptp(scan["best_by_crust_km"].to_numpy()) > 0.3 * moho_km


def test_the_scan_uses_the_users_model():
    def model(moho_km):
        return LayeredModel.from_columns(np.array([0, 1000.0 * moho_km]), vs_m_s=np.array([3300.0, 4300.0]))

    assert scan_moho(curve_of(model(27)), model(45)).attrs["depth_km"] == 27
    with pytest.raises(InputError, match="no mantle"):
        scan_moho(curve_of(model(27)), LayeredModel.from_columns(np.array([0, 1e4]), vs_m_s=np.array([3e3, 3.5e3])))


@pytest.mark.parametrize(
    ("curve", "codes", "words"),
    [
        (lambda: curve_of(crustal_model(40), PERIOD_S[:2]), [], "three usable periods"),
        (
            lambda: curve_of(crustal_model(40), np.array([100.0, 120, 150]), 2),
            ["moho_scan_unconstrained"],
            "hardly narrows",
        ),
        (lambda: curve_of(crustal_model(40)).assign(velocity_m_s=3000.0), ["moho_scan_misfit"], "No Moho depth fits"),
        (lambda: curve_of(crustal_model(84)), ["moho_scan_at_limit"], "end of its range"),
    ],
)
def test_the_scan_gives_no_depth_that_the_curve_does_not_settle(curve, codes, words):
    scan = scan_moho(curve())
    assert np.isnan(scan.attrs["depth_km"])
    assert [found.code for found in findings_of(scan)] == codes
    assert words in scan.attrs["warning"]
