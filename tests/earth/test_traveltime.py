"""Travel times against closed forms, Fermat's principle and ObsPy's TauP."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from seismake._core.errors import InputError
from seismake.earth._solid_layers import seismic_layers
from seismake.earth._traveltime import first_arrivals, ray_model


def layers(top_km, vp_km_s):
    return pd.DataFrame({"top_m": 1000.0 * np.array(top_km), "vp_m_s": 1000.0 * np.array(vp_km_s)})


def fermat_s(top_km, vp_km_s, distance_km, source_km, sensor_km):
    """The least time over paths that may run along any one interface; knows nothing of Snell's law."""

    def crossed(a, b):
        edges = np.clip([-np.inf, *top_km[1:], np.inf], min(a, b), max(a, b))
        return [(h, v) for h, v in zip(np.diff(edges), vp_km_s, strict=True) if h > 0]

    paths = [crossed(source_km, sensor_km)]
    for k, depth in enumerate(top_km[1:], 1):
        paths.append([*crossed(source_km, depth), *crossed(depth, sensor_km), (1e-9, max(vp_km_s[k - 1 : k + 1]))])
    times = []
    for path in paths:
        h, v = np.array(path).T
        found = minimize(
            lambda x, h=h, v=v: (np.sum(np.hypot(x, h) / v), x / np.hypot(x, h) / v),
            np.full(len(h), distance_km / len(h)),
            jac=True,
            method="SLSQP",
            bounds=[(0, None)] * len(h),
            constraints={"type": "eq", "fun": lambda x: x.sum() - distance_km, "jac": np.ones_like},
            options={"ftol": 1e-12, "maxiter": 500},
        )
        times.append(found.fun)
    return min(times)


def test_head_wave_overtakes_the_direct_wave_and_leaves_downward():
    ray = first_arrivals(layers([0, 10], [5, 8]), "P", [10, 100], 4, flat=True)
    assert ray.time_s == pytest.approx([np.hypot(10, 4) / 5, 100 / 8 + 16 * np.sqrt(1 / 25 - 1 / 64)])
    assert ray.takeoff_deg == pytest.approx([180 - np.degrees(np.arctan2(10, 4)), np.degrees(np.arcsin(5 / 8))])


def test_a_fast_lid_carries_the_first_arrival_to_a_borehole_below_it():
    ray = first_arrivals(layers([0, 1], [6, 3]), "P", 30, 3, 2, flat=True)
    assert ray.time_s == pytest.approx(30 / 6 + 3 * np.sqrt(1 / 9 - 1 / 36))
    assert ray.takeoff_deg == pytest.approx(150)


@pytest.mark.parametrize("seed", range(6))
def test_times_are_the_least_of_all_paths_with_slow_layers_hills_and_boreholes(seed):
    random = np.random.default_rng(seed)
    top_km, vp_km_s = np.r_[0, np.cumsum(random.uniform(0.5, 6, 4))], random.uniform(2.5, 8, 5)
    for source_km in [*random.uniform(-2, 20, 6), top_km[2]]:
        distance_km, sensor_km = random.uniform(0, 9) ** 2, random.uniform(-2, 6)
        time_s = first_arrivals(layers(top_km, vp_km_s), "P", distance_km, source_km, sensor_km, flat=True).time_s
        assert time_s == pytest.approx(fermat_s(top_km, vp_km_s, distance_km, source_km, sensor_km), abs=1e-4)


def test_times_and_angles_agree_with_taup():
    from obspy.taup import TauPyModel

    taup, crust = TauPyModel("iasp91"), layers([0, 20, 35], [5.8, 6.5, 8.04]).assign(vs_m_s=[3360, 3750, 4470])
    for depth_km, distance_km in [(5, 10), (12, 60), (25, 30), (30, 70), (25, 160), (10, 400), (2, 700), (60, 300)]:
        for wave in "PS":
            want = taup.get_travel_times(depth_km, distance_km / 111.195, [wave.lower(), wave])[0]
            got = first_arrivals(crust, wave, distance_km, depth_km)
            # The mantle of iasp91 is not quite uniform. Flat layers are 0.5% late.
            assert got.time_s == pytest.approx(want.time, rel=1e-3 if distance_km > 200 else 1e-4)
            assert got.takeoff_deg == pytest.approx(want.takeoff_angle, abs=1)


def test_crustal_phases_are_chords_and_come_after_the_mantles():
    crust, radius_km = layers([0, 20, 35], [5.8, 6.5, 8.04]), 6371
    chord_km = abs(radius_km * np.exp(300j / radius_km) - (radius_km - 10))
    pn, pb, pg, lg = first_arrivals(crust, ["Pn", "Pb", "Pg", "Lg"], 300, 10).time_s
    assert [pg, lg] == pytest.approx([chord_km / 5.8, 1.73 * chord_km / 5.8], abs=1e-3)
    assert pb == pytest.approx(300 * (1 - 20 / radius_km) / 6.5 + 30 * np.sqrt(5.8**-2 - 6.5**-2), abs=0.02)
    assert pn < pb < pg
    assert np.ptp(first_arrivals(crust, ["Pn", "Pb", "Pg"], 300, 50).time_s) == 0


@pytest.mark.parametrize(("flat", "depth_error_s_km"), [(True, 2e-3), (False, 3e-3)])
def test_derivatives_match_differences_and_times_are_reciprocal(flat, depth_error_s_km):
    random = np.random.default_rng(1)
    model = ray_model(layers([0, 2, 5, 9, 30], [3, 5.8, 5, 6.4, 8]), flat)
    x, z, sensor = random.uniform(0.1, 200, 2000), random.uniform(-1, 40, 2000), random.uniform(-2, 6, 2000)
    ray, step = first_arrivals(model, "S", x, z, sensor), 1e-4
    by_distance = (first_arrivals(model, "S", x + step, z, sensor).time_s - ray.time_s) / step
    by_depth = (first_arrivals(model, "S", x, z + step, sensor).time_s - ray.time_s) / step
    assert by_distance == pytest.approx(ray.slowness_s_km, abs=1e-3)
    assert by_depth == pytest.approx(ray.depth_slowness_s_km, abs=depth_error_s_km)
    assert first_arrivals(model, "S", x, sensor, z).time_s == pytest.approx(ray.time_s)


def test_times_are_continuous_across_an_interface():
    depth_km = 4 + np.array([-1e-9, 0, 1e-9])
    time_s = first_arrivals(layers([0, 4], [4, 6]), "P", np.array([[0], [2], [50]]), depth_km).time_s
    assert np.ptp(time_s, axis=1).max() < 1e-5


def test_water_is_left_out_for_sensors_on_the_sea_floor():
    model = layers([0, 3], [1.5, 5]).assign(vs_m_s=[0, 2500])
    assert first_arrivals(model, ["P", "Sg"], 4, 5.5, 2.5, flat=True).time_s == pytest.approx([1, 2])


def test_unusable_layers_are_refused():
    with pytest.raises(InputError, match="do not increase"):
        seismic_layers(layers([0, 5, 3], [4, 5, 6]))
    with pytest.raises(InputError, match="positive velocity"):
        seismic_layers(layers([0, 5], [4, np.nan]))
