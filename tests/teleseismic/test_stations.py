import numpy as np
import pandas as pd
import pytest

from seismake._core.findings import collect_findings, findings_of
from seismake.signal._records.response import Response
from seismake.teleseismic import combine_events
from seismake.teleseismic._phase.station_faults import REVERSED, outliers
from seismake.teleseismic._phase.wavefront import Network
from seismake.teleseismic._results.findings import warn_of_curve
from seismake.teleseismic._results.network import NO_SIGNAL, SAME_SITE


def lagged(angle_rad):
    return lambda samples: np.fft.irfft(np.fft.rfft(samples) * np.exp(-1j * angle_rad), len(samples))


FAULTS = {
    "reversed": (np.negative, REVERSED),
    "miswired": (lagged(0.7), "phase lags by"),
    "clock": (lambda samples: np.roll(samples, -5), "phase leads by"),
    "dead": (lambda samples: np.random.default_rng(0).normal(0, 30, len(samples)), "no signal"),
}


def left_out(result):
    stations = result.stations
    return stations["reason"][stations["n_events"] == 0].to_dict()


@pytest.mark.parametrize(
    ("fault", "n_stations", "bad"),
    [
        *[(fault, 6, [5]) for fault in ("reversed", "miswired", "clock")],
        *[(fault, 14, [2, 7, 10, 12]) for fault in FAULTS],
        ("miswired", 40, [0, 13, 21, 26, 34, 39]),
    ],
)
def test_bad_stations_are_named_and_do_no_harm(simulation, fault, n_stations, bad):
    network, (change, words) = simulation(n_stations, 60 * n_stations**0.5), FAULTS[fault]
    result = combine_events([network.event(dict.fromkeys(bad, change), deviation_deg=8)], network.settings)
    assert sorted(left_out(result)) == bad
    assert all(reason.startswith(words) for reason in left_out(result).values())
    code = "sensor_reversed" if fault == "reversed" else "station_left_out"
    assert [found.subjects for found in findings_of(result) if found.code == code] == [(network.ids[n],) for n in bad]
    percent, sigmas = network.errors(result)
    assert len(percent) >= 6
    assert abs(sigmas).max() < 1.5


def test_a_dead_station_among_six_is_mostly_named_and_does_no_harm(simulation):
    named = []
    for seed in range(8):
        network = simulation(6, 60 * 6**0.5, seed=seed)
        noise = {5: lambda samples, random=network.random: random.normal(0, 30, len(samples))}
        result = combine_events([network.event(noise, deviation_deg=8)], network.settings)
        named.append(left_out(result) == {5: NO_SIGNAL})
        percent, sigmas = network.errors(result)
        assert set(left_out(result)) <= {5}
        assert len(percent) >= 6
        assert abs(sigmas).max() < 1.5
    # Noise sometimes passes for a signal at one period.
    assert np.mean(named) >= 0.75


@pytest.mark.parametrize("fault", ["reversed", "miswired"])
@pytest.mark.parametrize("n_stations", [3, 4])
@pytest.mark.parametrize("azimuth_deg", [50, 100, 290])
def test_a_small_network_with_a_bad_station_gives_no_wrong_curve(simulation, fault, n_stations, azimuth_deg):
    network = simulation(n_stations, 150)
    result = combine_events([network.event({0: FAULTS[fault][0]}, azimuth_deg=azimuth_deg)], network.settings)
    assert left_out(result)[0].startswith(("phase", REVERSED))
    assert (abs(network.errors(result)[1]) < 2).all()


@pytest.mark.parametrize(("n_stations", "moho_km"), [(3, 70), (3, 10), (4, 40), (5, 40), (9, 40), (30, 40)])
def test_usable_stations_are_kept(simulation, n_stations, moho_km):
    networks = [simulation(n_stations, 250, moho_km, seed) for seed in range(4)]
    faults = [
        network.event(deviation_deg=deviation_deg, scattering=0.3, corrected=False).fault
        for network in networks
        for deviation_deg in (-14, 12)
    ]
    # Scattered waves now and then put a station of a larger network off. With five or fewer, this allows none.
    assert np.mean(np.array(faults) != "") < 0.02


def test_other_instruments_without_responses_are_found_even_if_they_fill_one_side(simulation):
    network = simulation(12)
    west = np.argsort(network.x_m)[:5].tolist()
    for number in west:
        network.responses[number] = Response.seismometer(30, 0.7, 1e9)
    result = combine_events([network.event(corrected=False, azimuth_deg=270)], network.settings)
    assert sorted(left_out(result)) == sorted(west)
    assert abs(network.errors(result)[0]).max() < 2
    assert result.uncorrected_share == 1
    assert "response_missing" in [found.code for found in findings_of(result)]


def test_the_user_is_told_when_stations_are_too_few_to_check_each_other(simulation):
    network = simulation(4)
    told = {found.code: found.subjects for found in findings_of(combine_events([network.event()], network.settings))}
    assert told["stations_few"] == tuple(network.ids)


@pytest.mark.parametrize(("n_lost", "doubts"), [(1, []), (2, ["events_mostly_unusable"])])
def test_one_earthquake_left_of_several_is_a_doubt(n_lost, doubts):
    events = pd.DataFrame({"status": ["used", *["no group arrival"] * n_lost]})
    with collect_findings() as findings:
        warn_of_curve(pd.DataFrame({"method": ["combined"], "usable": [True]}), events, 1.0, len(events))
    assert [finding.code for finding in findings if finding.level == "doubt"] == doubts


def test_two_sensors_at_one_site_are_no_pair_and_stand_in_for_each_other(simulation):
    network = simulation(8)
    network.latitude[1], network.longitude[1] = network.latitude[0] + 1e-3, network.longitude[0]
    both = combine_events([network.event()], network.settings)
    assert left_out(both) == {1: SAME_SITE}
    assert network.ids[1] not in {*both.pairs["first"], *both.pairs["second"]}
    assert left_out(combine_events([network.event({0: np.negative})], network.settings)) == {0: REVERSED}


def test_a_fault_in_most_events_excludes_a_station_and_a_passing_one_does_not(simulation):
    network = simulation(9)
    spoiled = [{3: lagged(0.8), 5: np.negative}, {3: lagged(0.8)}, {3: lagged(-0.8)}, {}]
    events = [network.event(spoil, azimuth_deg=90 * number) for number, spoil in enumerate(spoiled)]
    result = combine_events(events, network.settings)
    assert result.stations["n_events"].tolist() == [4, 4, 4, 0, 4, 3, 4, 4, 4]
    assert result.station_events.query("station == 'XX.S05..LHZ'")["reason"].tolist() == [REVERSED, "", "", ""]


def test_a_slow_region_is_no_fault_but_a_station_within_it_is():
    x_km, y_km = (values.ravel() for values in np.meshgrid(*[np.linspace(-500, 500, 10)] * 2))
    offset_rad = 1.2 * np.exp(-((x_km - 150) ** 2 + y_km**2) / 300**2) + np.random.default_rng(0).normal(0, 0.03, 100)
    offset_rad[46] -= 0.8
    assert np.flatnonzero(outliers(Network(x_km, y_km), offset_rad, 0.1, 0.2)).tolist() == [46]
