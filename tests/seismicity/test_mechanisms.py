"""Focal mechanisms against closed forms, ObsPy's geometry, and simulated first motions."""

import numpy as np
import pandas as pd
import pytest
from obspy.imaging.beachball import aux_plane

from seismake._core.findings import findings_of
from seismake.earth._traveltime import first_arrivals
from seismake.report._page import Page
from seismake.seismicity._catalog.settings import MechanismSettings
from seismake.seismicity._mechanisms.double_couple import (
    even_grid,
    fault_type,
    fault_vectors,
    kagan_deg,
    plane_angles,
    principal_axes,
    ray_vectors,
)
from seismake.seismicity._mechanisms.fit import Solver, mechanisms
from seismake.seismicity._study.pages.beachball import project
from seismake.seismicity._study.pages.mechanisms import add_mechanisms


def radiation(strike, dip, rake, azimuth, takeoff):
    """Aki and Richards' equation 4.89, which shares nothing with the vectors under test."""
    f, d, r, i = np.radians(np.broadcast_arrays(azimuth - strike, dip, rake, takeoff))
    strike_slip = np.sin(d) * np.sin(i) ** 2 * np.sin(2 * f) - np.cos(d) * np.sin(2 * i) * np.cos(f)
    dip_slip = np.sin(2 * d) * (np.cos(i) ** 2 - (np.sin(i) * np.sin(f)) ** 2) + np.cos(2 * d) * np.sin(2 * i) * np.sin(
        f
    )
    return np.cos(r) * strike_slip + np.sin(r) * dip_slip


def simulate(events, rays, wrong=0.0, blur=0.0, seed=0, planes=None):
    """A catalogue that holds the true planes, and its first motions."""
    random = np.random.default_rng(seed)
    drawn = (
        random.uniform(0, 360, events),
        np.degrees(np.arccos(random.random(events))),
        random.uniform(-180, 180, events),
    )
    strike, dip, rake = np.broadcast_arrays(*(planes or drawn), np.zeros(events))[:3]
    shape = events, rays
    azimuth, takeoff = random.uniform(0, 360, shape), np.degrees(np.arccos(random.uniform(-1, 0.5, shape)))
    true_rays = azimuth + blur * random.normal(0, 3, shape), takeoff + blur * random.normal(0, 8, shape)
    polarity = np.sign(radiation(strike[:, None], dip[:, None], rake[:, None], *true_rays))
    polarity[random.random(shape) < wrong] *= -1
    ids = [f"e{number}" for number in range(events)]
    catalog = pd.DataFrame({"event_id": ids, "strike_deg": strike, "dip_deg": dip, "rake_deg": rake})
    arrivals = pd.DataFrame({"event_id": np.repeat(ids, rays), "station": [f"S{k}" for k in range(rays)] * events})
    arrivals = arrivals.assign(polarity=polarity.ravel(), azimuth_deg=azimuth.ravel(), takeoff_deg=takeoff.ravel())
    return catalog.assign(time_s=1000.0 * catalog.index, magnitude=2.0), arrivals


def axes_of(table):
    return principal_axes(*fault_vectors(table.strike_deg, table.dip_deg, table.rake_deg))


def told(result):
    return [(finding.code, finding.subjects) for finding in findings_of(result)]


def test_the_auxiliary_plane_is_obspys():
    for strike, dip, rake in np.random.default_rng(1).uniform([0, 5, -175], [360, 85, 175], (50, 3)):
        normal, slip = fault_vectors(strike, dip, rake)
        assert plane_angles(-normal, -slip) == pytest.approx((strike, dip, rake))
        turn = np.subtract(plane_angles(slip, normal), aux_plane(strike, dip, rake))
        assert (turn + 180) % 360 == pytest.approx([180] * 3)


def test_kagan_angles_and_the_grid_covers_every_orientation():
    axes = principal_axes(*fault_vectors([0, 25, 90, 90], 90, [0, 0, 180, 0]))
    assert kagan_deg(axes, axes[0]) == pytest.approx([0, 25, 0, 90], abs=1e-5)
    grid = even_grid(4.0).T
    angles = [kagan_deg(principal_axes(grid[:, :3], grid[:, 3:]), each) for each in axes_of(simulate(10, 1)[0])]
    assert np.min(angles, axis=1).max() < 4
    # The share of all rotations within an angle a of one of four equivalent ones is 4(a - sin a)/π.
    assert (np.array(angles) < 45).mean(axis=1) == pytest.approx([4 * (np.pi / 4 - 0.5**0.5) / np.pi] * 10, rel=0.02)


@pytest.mark.parametrize(
    ("plane", "kind", "p_trend"),
    [((20, 40, 90), "reverse", 110), ((20, 50, -90), "normal", None), ((20, 90, 0), "strike-slip", 155)],
)
def test_textbook_faults(plane, kind, p_trend):
    catalog, arrivals = simulate(1, 300, planes=plane)
    found, motions = mechanisms(catalog, arrivals)
    assert (found.fault_type[0], found.quality[0], found.n_polarities[0]) == (kind, "A", 300)
    assert kagan_deg(axes_of(found), axes_of(catalog)) < 4
    assert p_trend is None or found.p_trend_deg[0] % 180 == pytest.approx(p_trend, abs=4)
    assert found[{"reverse": "t", "normal": "p", "strike-slip": "null"}[kind] + "_plunge_deg"][0] > 80
    other = principal_axes(*fault_vectors(*found.filter(like="auxiliary").iloc[0]))
    assert kagan_deg(axes_of(found), other) < 0.01
    assert (motions.radiation * motions.polarity > 0).mean() > 0.95


def test_an_oblique_fault():
    assert fault_type(principal_axes(*fault_vectors(0, 70, -55))) == "oblique normal"


@pytest.mark.parametrize(("rays", "wrong"), [(14, 0.1), (50, 0.1), (80, 0.2)])
def test_the_90_percent_limit_holds_the_truth_that_often(rays, wrong):
    catalog, arrivals = simulate(200, rays, wrong, blur=1, seed=rays)
    found, _ = mechanisms(catalog, arrivals)
    solved = found.quality != "undetermined"
    assert solved.mean() > 0.75
    assert 0.84 <= (kagan_deg(axes_of(found), axes_of(catalog)) <= found.kagan_90_deg)[solved].mean() <= 0.96


def test_thousands_of_first_motions_do_not_overflow():
    catalog, arrivals = simulate(1, 3000, wrong=0.05)
    assert kagan_deg(axes_of(mechanisms(catalog, arrivals)[0]), axes_of(catalog)) < 4


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda table: table.head(7), "too few first motions: 7 of 8"),
        (lambda table: table.assign(phase="S"), "too few first motions: 0 of 8"),
        (lambda table: table.assign(polarity=1), "every first motion is up"),
        (lambda table: table.assign(polarity=[1, -1] * 40), "better than chance"),
        (lambda table: table.assign(takeoff_deg=np.nan), "no rays"),
        (
            lambda table: table.head(10).assign(takeoff_deg=170, azimuth_deg=0, polarity=[1] * 9 + [-1]),
            "very different",
        ),
    ],
)
def test_undetermined(change, reason):
    catalog, arrivals = simulate(1, 80)
    found = mechanisms(catalog, change(arrivals))[0].iloc[0]
    assert (found.quality, found.fault_type) == ("undetermined", "undetermined")
    assert reason in found.reason and np.isnan(found.strike_deg)


def test_a_reversed_station_is_suspected_and_then_mended_for_its_time_only():
    catalog, arrivals = simulate(24, 50)
    right, _ = mechanisms(catalog, arrivals)
    arrivals.loc[(arrivals.station == "S3") & (arrivals.event_id != "e0"), "polarity"] *= -1
    assert told(mechanisms(catalog, arrivals)) == [("sensor_reversed", ("S3",))]
    reversals = pd.DataFrame({"station": ["S3"], "start_s": [500.0], "end_s": [np.inf]})
    mended, motions = mechanisms(catalog, arrivals, reversals=reversals)
    pd.testing.assert_frame_equal(mended, right)
    assert motions.reversed.sum() == 23 and not told(mended)


def test_an_uncertain_depth_widens_the_error_to_hold_the_truth():
    catalog, arrivals = simulate(200, 60, seed=3)
    random = np.random.default_rng(4)
    distance_km, planes = random.uniform(1, 20, len(arrivals)), catalog.iloc[:, 1:4].to_numpy().repeat(60, axis=0).T
    true_km = np.abs(random.normal(6, 4, 200)).repeat(60)
    true_deg, given_deg = (first_arrivals(6.0, "P", distance_km, depth).takeoff_deg for depth in (true_km, 6.0))
    polarity = np.sign(radiation(*planes, arrivals.azimuth_deg, true_deg))
    arrivals = arrivals.assign(distance_km=distance_km, takeoff_deg=given_deg, polarity=polarity)
    catalog = catalog.assign(depth_km=6.0, **{f"cov_{axes}_km2": 0.0 for axes in ("ee", "en", "ez", "nn", "nz")})
    sure, unsure = (mechanisms(catalog.assign(cov_zz_km2=sigma**2), arrivals, 6.0)[0] for sigma in (0.01, 4))
    assert unsure.kagan_90_deg.median() > 1.1 * sure.kagan_90_deg.median()
    held = [(kagan_deg(axes_of(found), axes_of(catalog)) <= found.kagan_90_deg).mean() for found in (sure, unsure)]
    # With a depth this poorly known, the 90% limit holds the truth some 83 times in a hundred.
    assert held[0] < 0.75 <= held[1]


def test_an_event_depends_on_its_own_readings_alone_and_is_solved_once():
    catalog, arrivals = simulate(3, 30, wrong=0.1)
    catalog, arrivals = catalog.assign(depth_km=5.0), arrivals.assign(distance_km=np.linspace(2, 40, 90))
    first = Solver(MechanismSettings(), 6.0, {})
    alone, _ = first.fit(catalog.tail(1), arrivals, None)
    together, _ = mechanisms(catalog, arrivals.sample(frac=1, random_state=0), 6.0)
    pd.testing.assert_frame_equal(alone, together.tail(1).reset_index(drop=True), check_exact=True)
    marked = {key: row | {"quality": "kept"} for key, row in first.solved.items()}
    again, _ = Solver(MechanismSettings(), 6.0, marked).fit(catalog, arrivals, None)
    assert (again.quality == "kept").tolist() == [False, False, True]


@pytest.mark.parametrize("weak", [{"onset": "emergent"}, {"distance_km": 150.0}])
def test_weak_onsets_are_less_evidence(weak):
    catalog, arrivals = simulate(1, 30)
    clear, vague = (mechanisms(catalog, table)[0].kagan_90_deg[0] for table in (arrivals, arrivals.assign(**weak)))
    assert vague > 1.1 * clear


def test_one_motion_on_three_channels_is_no_more_evidence():
    catalog, arrivals = simulate(1, 20)
    once, thrice = (mechanisms(catalog, pd.concat([arrivals] * count))[0] for count in (1, 3))
    assert thrice.kagan_90_deg[0] == once.kagan_90_deg[0]


@pytest.mark.parametrize(("hemisphere", "side"), [("lower", -1), ("upper", 1)])
@pytest.mark.parametrize(("projection", "radius"), [("equal_area", 0.5**0.5), ("stereographic", 3**-0.5)])
def test_a_ray_up_to_the_east_is_drawn_on_the_right_side(hemisphere, side, projection, radius):
    settings = MechanismSettings(hemisphere=hemisphere, projection=projection)
    assert project(ray_vectors(90, 120), settings) == pytest.approx((side * radius, 0))


@pytest.mark.parametrize(("rays", "figures"), [(40, {"beachballs", "mechanism-axes"}), (3, {"beachballs"}), (0, set())])
def test_the_report(rays, figures):
    catalog, arrivals = simulate(6, rays)
    page = Page("swarm", "Seismicity")
    summary = add_mechanisms(page, catalog, *mechanisms(catalog, arrivals), MechanismSettings(hemisphere="upper"))
    assert summary["n_mechanisms"] == (6 if rays == 40 else 0)
    assert {name[8:-4] for name in page.files} == figures
    assert ("Upper hemisphere" in page.render()) == bool(rays)


def test_missing_rays_are_told_only_for_located_events():
    catalog, arrivals = simulate(3, 20)
    catalog = catalog.assign(status=["located", "located", "too few picks"])
    (finding,) = findings_of(mechanisms(catalog, arrivals.assign(takeoff_deg=np.nan)))
    assert finding.code == "rays_missing" and "of 2 of the events" in finding.message
