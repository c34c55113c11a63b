from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from seismake.earth._coordinates import Projection, distance_azimuth
from seismake.formats._products.netcdf import read_product, write_product
from seismake.formats._products.plain import write_variables
from seismake.signal._records.record import Record
from seismake.signal._records.resample import resample
from seismake.signal._records.response import Response
from seismake.teleseismic import MeasureSettings, Origin, combine_events, measure_event
from seismake.teleseismic._events.detect import triggered_events
from seismake.teleseismic._events.narrowband import FilterBank, boxcar_coefficients
from seismake.teleseismic._events.prepare import NO_RESPONSE
from seismake.teleseismic._events.product import from_product, to_variables, traces_of
from seismake.teleseismic._events.settings import Filter, Trigger
from seismake.teleseismic._phase.period_fit import AMBIGUOUS, IMPLAUSIBLE, NEAR, NO_ARRIVAL, OFF_GREAT_CIRCLE, WEAK

CLEAN = {"scattering": 0, "fast_waves": 0, "noise": 1e-4}


def study(network, *events):
    return combine_events(events, network.settings)


@pytest.mark.parametrize("kind", ["gaussian", "boxcar"])
@pytest.mark.parametrize(
    ("n_stations", "width_km", "distance_km"), [(3, 250, 5000), (12, 400, 2000), (40, 1200, 12_000)]
)
def test_a_clean_wave_gives_the_true_velocity_and_direction(simulation, kind, n_stations, width_km, distance_km):
    network = simulation(n_stations, width_km)
    network.settings = network.settings.model_copy(update={"filter": Filter(kind=kind)})
    result = study(network, network.event(distance_km=distance_km, deviation_deg=-11, **CLEAN))
    for method in ("two_station", "plane_wave", "combined"):
        percent = network.errors(result, method)[0]
        assert len(percent) == 7
        # The shortest period has no curve beyond it to correct for the filter's width. The errors' floor is 0.3%.
        assert abs(percent[0]) < 0.3
        assert abs(percent[1:]).max() < 0.1
    centre = Projection.around(network.latitude, network.longitude)
    great_circle_deg = distance_azimuth(*centre, *result.events[["latitude", "longitude"]].iloc[0])[1]
    assert result.directions["back_azimuth_deg"].to_numpy() == pytest.approx(great_circle_deg - 11, abs=0.3)
    assert result.directions["deviation_deg"].to_numpy() == pytest.approx(-11, abs=0.3)
    for period_s, triangles in result.triangles.groupby("period_s"):
        plane_m_s = result.measurements.set_index("period_s")["velocity_m_s"][period_s]
        assert triangles["velocity_m_s"].to_numpy() == pytest.approx(plane_m_s, rel=0.005)


def test_the_boxcar_is_the_papers_formula_and_shifts_no_phase():
    n, step_s = np.arange(1, 601), 0.25
    formula = np.sin(2 * np.pi * 0.0005 * n * step_s) / (np.pi * n * step_s) * np.cos(2 * np.pi * n * step_s / 25)
    coefficients = boxcar_coefficients(25, 4.0)
    assert coefficients[601:] == pytest.approx(formula * np.cos(np.pi * n / 1200), abs=1e-15)
    assert coefficients == pytest.approx(coefficients[::-1])

    samples = np.random.default_rng(0).normal(size=6000)
    band = FilterBank(samples[None], 4.0, Filter(kind="boxcar"), np.nan, 25).band(25, windowed=False)
    direct = np.convolve(samples, coefficients, "same")[2000:4000]
    assert np.corrcoef(direct, band.traces(np.arange(2000, 4000) / 4)[0])[0, 1] > 0.9999


def test_an_event_without_an_origin_is_measured(simulation):
    network = simulation()
    result = study(network, network.event(located=False, azimuth_deg=75))
    assert len(network.errors(result)[0]) == 7
    assert abs(network.errors(result)[0]).max() < 1.5
    assert result.directions["back_azimuth_deg"].to_numpy() == pytest.approx(75, abs=2)
    assert result.directions["great_circle_deg"].isna().all()


def test_no_cycle_is_skipped_and_errors_are_honest_on_any_network(simulation):
    random, sigmas = np.random.default_rng(5), []
    for seed in range(24):
        n_stations, width_km = int(random.choice([3, 4, 6, 10, 30])), float(random.choice([80, 250, 700]))
        network = simulation(n_stations, width_km, moho_km=random.uniform(12, 65), seed=seed)
        wave = {"azimuth_deg": random.uniform(0, 360), "distance_km": random.uniform(1500, 14_000)}
        wave |= {"deviation_deg": random.normal(0, 8), "scattering": 0.4, "noise": 10 ** random.uniform(-2.5, -1)}
        sigmas += list(network.errors(study(network, network.event(located=seed % 4 > 0, **wave)))[1])
    assert len(sigmas) > 0.6 * 24 * 7
    assert np.mean(np.abs(sigmas) > 3.5) < 0.01
    assert np.abs(sigmas).max() < 5
    assert 0.25 < np.sqrt(np.mean(np.square(sigmas))) < 1.2


def test_three_far_stations_and_no_origin_cannot_be_unwrapped(simulation):
    network = simulation(3, 1100)
    result = study(network, network.event(located=False, **CLEAN))
    assert not result.dispersion["usable"].any()
    assert (result.measurements["reason"] != "").all()
    assert result.events["status"].item() == AMBIGUOUS


def test_a_line_of_stations_measures_only_along_itself(simulation):
    network = simulation(10, 400, in_line=True)
    along, across = (study(network, network.event(azimuth_deg=angle, **CLEAN)) for angle in (90, 20))
    assert along.measurements["velocity_m_s"][along.measurements["reason"] == ""].count() == 7
    assert along.directions.empty
    assert along.triangles.empty
    assert not across.dispersion["usable"].any()


@pytest.mark.parametrize(
    ("wave", "reasons"),
    [
        ({"noise": 30}, {WEAK, NO_ARRIVAL}),
        ({"deviation_deg": 70}, {OFF_GREAT_CIRCLE}),
        ({"distance_km": 140}, {NEAR}),
    ],
)
def test_a_useless_event_says_why(simulation, wave, reasons):
    network = simulation(12, 150)
    result = study(network, network.event(**wave))
    assert not result.dispersion["usable"].any()
    assert set(result.measurements["reason"]) <= reasons
    assert result.events["status"].item() in reasons


def test_strong_overtones_are_never_taken_for_the_fundamental_mode(simulation):
    network = simulation()
    percent = network.errors(study(network, network.event(fast_waves=4, distance_km=7000)))[0]
    assert len(percent) >= 2
    assert abs(percent).max() < 1.5


def test_the_plausible_range_is_a_setting(simulation):
    network = simulation(moho_km=30)
    network.settings = MeasureSettings(
        periods=network.settings.periods, phase_velocity={"min_km_s": 3, "max_km_s": 3.9}
    )
    curve = study(network, network.event(**CLEAN)).dispersion.query("method == 'combined'")
    assert curve["period_s"][curve["usable"]].tolist() == [15, 25]
    assert set(curve["reason"]) == {"", IMPLAUSIBLE}


def test_unlike_instruments_rates_clocks_and_drifts_are_evened_out(simulation):
    network = simulation(6)
    network.responses = [
        Response.seismometer(period_s, 0.7, gain) for period_s, gain in [(360, 2e9), (30, 4e8), (10, 1e10)] * 2
    ]
    origin, records = network.records(**CLEAN)
    records[0] = resample(records[0], 20.0, origin_s=0.013)
    records[1] = resample(records[1], 1.0, origin_s=0.37)
    records[2] = replace(records[2], samples=records[2].samples + np.linspace(1e5, 3e5, len(records[2].samples)))
    event = measure_event(network.gather(records), origin, network.settings)
    assert set(event.fault) == {""}
    assert abs(network.errors(study(network, event))[0]).max() < 0.2


def test_a_gap_costs_only_the_periods_whose_arrival_it_hides(simulation):
    network = simulation()
    origin, records = network.records(**CLEAN)
    arrival_s = measure_event(network.gather(records), origin, network.settings).group_time_s[0]
    first, second = records[:2]
    cut = [first.cut(0, arrival_s - 10), first.cut(arrival_s + 10, 2e9)]
    cut += [second.cut(0, arrival_s), second.cut(arrival_s + 1, 2e9)]
    hidden = abs(records[2].start_s + np.arange(len(records[2].samples)) - arrival_s) < 10
    cut.append(replace(records[2], samples=np.where(hidden, 0, records[2].samples + 5e5)))
    event = measure_event(network.gather(cut + records[3:]), origin, network.settings)
    assert np.isfinite(event.phase_rad[:, 2]).tolist() == [False] + [True] * 6
    assert np.isfinite(event.phase_rad[:, 0]).tolist() == [False] + [True] * 6
    assert np.isfinite(event.phase_rad[:, 1]).all()
    assert abs(network.errors(study(network, event))[0]).max() < 0.2


def test_records_that_cannot_be_used_are_named(simulation):
    network = simulation(8)
    _, records = network.records()
    rail = 0.3 * abs(records[1].samples).max()
    records[0] = replace(records[0], samples=np.full(len(records[0].samples), 7.0))
    records[1] = replace(records[1], samples=records[1].samples.clip(-rail, rail))
    records[2] = resample(records[2], 0.1)
    network.responses[3] = None
    assert network.gather(records[:-1]).fault.tolist() == [
        "the record is flat",
        "the record is clipped",
        "sampled too slowly for the shortest period",
        NO_RESPONSE,
        *[""] * 3,
        "no record at this time",
    ]


def test_the_trigger_finds_each_earthquake_once_and_no_local_noise(simulation):
    network, start_s = simulation(6), 2e9
    day = np.random.default_rng(1).normal(0, 60, (6, 40_000))
    for first, azimuth_deg in ((8000, 40), (25_000, 250)):
        waves = np.array([record.samples for record in network.records(azimuth_deg, noise=0)[1]])
        day[:, first : first + waves.shape[1]] += waves
    day[2, 18_000:18_200] += 1e4 * np.sin(np.arange(200) / 4)
    day[:, 33_000:35_000] = np.nan
    gather = network.gather([Record(name, start_s, 1.0, row) for name, row in zip(network.ids, day, strict=True)])
    found = triggered_events(gather, Trigger(), start_s, start_s + 40_000)
    result = study(network, *(measure_event(*event, network.settings) for event in found))
    assert result.directions.groupby("event_id")["back_azimuth_deg"].median().tolist() == pytest.approx(
        [40, 250], abs=2
    )
    assert abs(network.errors(result)[0]).max() < 1.5
    assert len(triggered_events(gather, Trigger(), start_s + 20_000, start_s + 40_000)) == 1


def test_an_event_survives_its_product(simulation, tmp_path):
    network = simulation(5)
    origin, records = network.records()
    gather = network.gather(records[1:])
    event = measure_event(gather, Origin(*origin[:4]), network.settings)
    for name in ("first", "second"):
        write_variables(to_variables([event], [gather]), tmp_path / name, {"rule": "test"})
    assert (tmp_path / "first").read_bytes() == (tmp_path / "second").read_bytes()
    write_product(xr.Dataset(to_variables([event], [gather])), tmp_path / "by-xarray", {"rule": "test"})
    product = read_product(tmp_path / "first")
    xr.testing.assert_identical(product, read_product(tmp_path / "by-xarray"))

    assert study(network, *from_product(product)).dispersion.equals(study(network, event).dispersion)
    samples = traces_of(product, 0)[2]
    assert np.isnan(samples[0]).all()
    assert np.nanmax(abs(samples[1] - gather.samples[1] / np.nanmax(abs(gather.samples[1])))) < 1e-4
    write_variables(to_variables([], []), tmp_path / "empty", {})
    assert from_product(read_product(tmp_path / "empty")) == []
