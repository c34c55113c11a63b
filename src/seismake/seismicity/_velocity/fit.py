"""The minimum 1-D model: the layers' Vp and Vs and the station corrections that fit a bulletin best."""

from dataclasses import replace

import numpy as np
import pandas as pd

from seismake.earth._solid_layers import seismic_layers
from seismake.earth._traveltime import Floats, ray_model
from seismake.seismicity._location.arrays import LOCATED, Bulletin, bulletin_of, fit_columns, numbers, wave_of
from seismake.seismicity._location.corrections import KEYS, estimated_keys
from seismake.seismicity._location.geiger import HUBER, Integers
from seismake.seismicity._location.hypocentres import Solution, solve
from seismake.seismicity._location.search import UNKNOWNS
from seismake.seismicity._location.settings import HypocentreSettings
from seismake.seismicity._location.uncertainty import fit_weights
from seismake.seismicity._velocity.joint import Joint, State, minimise, usual_delays
from seismake.seismicity._velocity.layering import Layering
from seismake.seismicity._velocity.quality import check_fit, too_few_picks
from seismake.seismicity._velocity.samples import draw_samples, freed
from seismake.seismicity._velocity.settings import FitModelSettings
from seismake.seismicity._velocity.tables import ModelFit

#: Fewer events cannot tell a station's delay from their own errors.
_MIN_EVENTS = 5
#: Nor can fewer picks, beyond the four that each hypocentre takes, show how much they scatter.
_MIN_SPARE_PICKS = 30
#: Rounds from a start, with a loss that rejects no pick and so lets a station's large delay be found.
_ROUGH_ROUNDS = 8
#: Most rounds with the locator's own loss.
_FINAL_ROUNDS = 15
#: A station's usual P delay, as a share of the median travel time: the ground's velocities vary by a few percent.
_USUAL_DELAY_SHARE = 0.03
#: Longer paths add no more to it, as it arises under the station.
_MAX_USUAL_DELAY_S = 0.2
#: The share of the events above the depth down to which thick layers are cut up.
_FLOOR_SHARE = 0.95
#: A ray counts for a layer if it spends this share of its time there.
_MIN_RAY_SHARE = 0.01
#: A velocity is resolved if it owes at least this share to the picks, and not to its neighbours and its given value.
_MIN_RESOLUTION = 0.5
#: And if its standard error is under this share. Given models are often as good as twice that.
_MAX_RESOLVED_ERROR = 0.05


def fit_model(
    picks: pd.DataFrame, model: pd.DataFrame | float, locating: HypocentreSettings, settings: FitModelSettings
) -> ModelFit:
    """Fit the velocities between a model's interfaces to picks that carry their sensors' positions."""
    layers, ids = seismic_layers(model), _best_events(picks, settings.max_events)
    picks = picks[picks["event_id"].isin(ids)].drop(columns="correction_s", errors="ignore")
    if len(ids) < _MIN_EVENTS:
        return _unfitted(layers, len(ids))
    bulletin = bulletin_of(ids, picks, locating)
    grouped = estimated_keys(picks).iloc[bulletin.rows].groupby(KEYS[:-1])
    stations, station = grouped.size().reset_index()[KEYS[:-1]], grouped.ngroup().to_numpy()
    # The model's error is what is solved for here.
    exact = locating.model_copy(update={"model_error": 0.0, "misfit": "robust"})
    before = solve(bulletin, ray_model(layers), exact)
    if len(events := _usable_events(before)) < _MIN_EVENTS:
        return _unfitted(layers, int((before.columns["status"] == LOCATED).sum()))
    joint = _posed(bulletin, before, events, layers, station)
    joint, state = minimise(joint, State(joint.expected, before.hypocentres[events]), _ROUGH_ROUNDS, reweight=True)
    # A poor model loses events, and takes sound picks for gross errors, so both are chosen again in a better one.
    again = _solved_in(joint, state, bulletin, station, exact)
    events, solution = max((_usable_events(again), again), (events, before), key=lambda choice: len(choice[0]))
    # A start that had to find a wrong clock anew would bend its model to it first.
    start = State(state.unknowns * (solution is again), solution.hypocentres[events])
    joint, ends = _from_starts(_posed(bulletin, solution, events, layers, station), start, settings.starts)
    rivals = joint.alike(ends)
    best, fits = rivals[0], [end.misfit <= rivals[-1].misfit for end in ends]
    floor_m = 1000 * float(np.quantile(best.hypocentres[:, 2], _FLOOR_SHARE))
    floor_m = max(floor_m, joint.layering.surface_m + joint.layering.correlation_m / 2)
    free, found = freed(joint, rivals, floor_m)
    samples = draw_samples(free, found, settings.samples, np.random.default_rng(settings.seed))
    corrections, sample_corrections = _corrections(joint, best, samples[:, free.n_model :], stations)
    origins = pd.DataFrame({"event_id": ids, **bulletin.origins(before.hypocentres), "rms_s": before.columns["rms_s"]})
    fit = ModelFit(
        layers=_layers(joint, best, free.layering, samples[:, : free.n_model], floor_m),
        corrections=corrections,
        starts=_starts(joint, ends, fits),
        samples=pd.concat([_sample(free.layering, row[: free.n_model], i) for i, row in enumerate(samples)]),
        sample_corrections=sample_corrections,
        before=origins.iloc[events],
    )
    fit = ModelFit(*(table.reset_index(drop=True) for table in fit))
    check_fit(fit, best.hypocentres[:, 2], _rms_s(joint, best), _rms_s(free, found[0]), best.misfit - found[0].misfit)
    return fit


def _best_events(picks: pd.DataFrame, count: int) -> pd.Index:
    """Events with picks to spare: each station's best-recorded one, then each one's second best, and so on."""
    timed = np.isfinite(numbers(picks, "time_s") + numbers(picks, "station_latitude")) & (wave_of(picks["phase"]) >= 0)
    picks = picks.loc[timed & (numbers(picks, "weight", 1) > 0) & (picks["event_id"] != ""), ["event_id", "station"]]
    picks = picks.assign(size=picks.groupby("event_id")["station"].transform("size")).drop_duplicates()
    picks = picks[picks["size"] > UNKNOWNS].sort_values(["size", "event_id"], ascending=[False, True])
    rank = picks.groupby("station").cumcount().groupby(picks["event_id"], sort=False).min()
    return rank.sort_values(kind="stable").index[:count].sort_values()


def _usable(solution: Solution) -> np.ndarray:
    """The first arrivals that are in range and no gross errors."""
    return (solution.problem.readings.weight > 0) & (solution.problem.readings.wave < 2)


def _usable_events(solution: Solution) -> Integers:
    """The located events with picks to spare; none if those are too few in all."""
    spare = (solution.problem.count(_usable(solution)) - UNKNOWNS) * (solution.columns["status"] == LOCATED)
    return np.flatnonzero((spare > 0) & (spare[spare > 0].sum() >= _MIN_SPARE_PICKS))


def _posed(bulletin: Bulletin, solution: Solution, events: Integers, layers: pd.DataFrame, station: Integers) -> Joint:
    """The coupled problem of some events' usable picks."""
    given, size_km = solution.problem.readings, solution.problem.size_km[events]
    rows = np.flatnonzero(_usable(solution) & np.isin(given.event, events))
    readings = given._replace(
        first=np.r_[np.searchsorted(given.event[rows], events), len(rows)],
        depth_range_km=given.depth_range_km[events],
        sensor_km=given.sensor_km[rows],
        wave=given.wave[rows],
        time_s=bulletin.readings.time_s[rows],
        weight=bulletin.stated_weight[rows],
    )
    top_m, *velocity_m_s = layers.to_numpy(float).T
    surface_m = 1000 * min(readings.sensor_km[:, 3].min(), readings.depth_range_km[:, 0].min())
    layering = Layering(top_m, np.array(velocity_m_s), surface_m, 1000 * float(np.median(size_km)) / 2)
    travel_s = np.median(readings.time_s - solution.hypocentres[given.event[rows], 3])
    usual_s, count = min(_USUAL_DELAY_SHARE * travel_s, _MAX_USUAL_DELAY_S), station.max() + 1
    term, expected = 2 * station[rows] + readings.wave, np.r_[layering.given, np.zeros(2 * count)]
    return Joint(layering, readings, readings.weight, size_km, term, usual_s, usual_delays(usual_s, count), expected)


def _solved_in(
    joint: Joint, state: State, bulletin: Bulletin, station: Integers, settings: HypocentreSettings
) -> Solution:
    """All of the bulletin's events, located in a state's model with its corrections."""
    readings = bulletin.readings
    time_s = readings.time_s - state.unknowns[joint.n_model :][2 * station + readings.wave % 2]
    rays = joint.problem(state.unknowns).rays
    return solve(replace(bulletin, readings=readings._replace(time_s=time_s)), rays, settings)


def _from_starts(joint: Joint, first: State, count: int) -> tuple[Joint, list[State]]:
    """The minimum that each starting model leads to, from the corrections and hypocentres of `first`.

    All have the weights of the one that fits best, so that they compare.
    """
    delays_s, hypocentres = first.unknowns[joint.n_model :], first.hypocentres
    starts = [State(np.r_[vector, delays_s], hypocentres) for vector in joint.layering.starts(count)]
    rough = [minimise(joint, start, _ROUGH_ROUNDS, reweight=True) for start in starts]
    joint, state = max(rough, key=lambda end: np.log(end[0].readings.weight).sum())
    joint, _ = minimise(replace(joint, loss=HUBER), state, _ROUGH_ROUNDS // 2, reweight=True)
    return joint, [minimise(joint, state, _FINAL_ROUNDS)[1] for _, state in rough]


def _rms_s(joint: Joint, state: State) -> float:
    """The median event's weighted residual."""
    problem = joint.problem(state.unknowns)
    kept = fit_weights(problem, problem.paths(state.hypocentres)[0], np.ones(len(joint.size_km)))
    return float(np.nanmedian(fit_columns(problem, state.hypocentres, kept)["rms_s"]))


def _layers(joint: Joint, best: State, free: Layering, samples: Floats, floor_m: float) -> pd.DataFrame:
    given, equations = joint.layering, joint.equations(best)
    velocity_m_s, edges_m = given.velocities_m_s(best.unknowns), given.edges_m(floor_m)
    others_m_s = np.array([free.averaged_m_s(sample, edges_m) for sample in samples])
    sigma_m_s = np.sqrt(np.mean((others_m_s - velocity_m_s) ** 2, axis=0))
    resolution = joint.resolution(equations)[: joint.n_model]
    n_rays = (equations.layer_s > _MIN_RAY_SHARE * equations.travel_s[:, None]).sum(axis=0)
    return _layers_table(given.top_m, given.velocity_m_s, velocity_m_s, sigma_m_s, resolution, n_rays)


def _layers_table(
    top_m: Floats, given_m_s: Floats, velocity_m_s: Floats, sigma_m_s: Floats, resolution: Floats, n_rays: Integers
) -> pd.DataFrame:
    """Rounded as it is written, so that a later run which is given the table locates in the same model."""
    resolution = resolution.reshape(2, -1).clip(0, 1)
    columns = {
        "{}_km_s": (velocity_m_s / 1000).round(4),
        "{}_sigma_km_s": (sigma_m_s / 1000).round(4),
        "{}_resolved": (resolution >= _MIN_RESOLUTION) & (sigma_m_s < _MAX_RESOLVED_ERROR * velocity_m_s),
        "{}_resolution": resolution.round(2),
        "{}_rays": n_rays.reshape(2, -1),
        "{}_given_km_s": given_m_s / 1000,
    }
    both = {name.format(wave): pair[i] for name, pair in columns.items() for i, wave in enumerate(("vp", "vs"))}
    return pd.DataFrame({"top_km": top_m / 1000} | both)


def _corrections(joint: Joint, best: State, samples_s: Floats, stations: pd.DataFrame) -> tuple[pd.DataFrame, ...]:
    """The table of the corrections that have picks, and each sample's values of them."""
    correction_s, count = best.unknowns[joint.n_model :], np.bincount(joint.term, minlength=2 * len(stations))
    table = stations.iloc[np.arange(len(count)) // 2].assign(
        phase=["P", "S"] * len(stations),
        correction_s=correction_s.round(4),
        sigma_s=np.sqrt(np.mean((samples_s - correction_s) ** 2, axis=0)).round(4),
        n_picks=count,
    )
    return table[count > 0], pd.DataFrame(samples_s.T[count > 0]).add_prefix("sample_")


def _starts(joint: Joint, ends: list[State], fits: list[bool]) -> pd.DataFrame:
    layering, tables = joint.layering, []
    for number, (start, end) in enumerate(zip(layering.starts(len(ends)), ends, strict=True)):
        velocities = np.r_[layering.velocities_m_s(start), layering.velocities_m_s(end.unknowns)].T / 1000
        table = pd.DataFrame(velocities, columns=["vp_start_km_s", "vs_start_km_s", "vp_km_s", "vs_km_s"])
        about = {"start": number, "top_km": layering.top_m / 1000, "rms_s": _rms_s(joint, end), "fits": fits[number]}
        tables.append(table.assign(**about, misfit=end.misfit))
    return pd.concat(tables)


def _sample(layering: Layering, vector: Floats, number: int) -> pd.DataFrame:
    vp_m_s, vs_m_s = layering.velocities_m_s(vector)
    return pd.DataFrame({"sample": number, "top_m": layering.tops_m(vector), "vp_m_s": vp_m_s, "vs_m_s": vs_m_s})


def _unfitted(layers: pd.DataFrame, n_events: int) -> ModelFit:
    """The given model, with nothing resolved."""
    too_few_picks(n_events, _MIN_EVENTS, _MIN_SPARE_PICKS)
    top_m, *given = layers.to_numpy(float).T
    given_m_s, none = np.array(given), np.zeros(2 * len(top_m), int)
    table = _layers_table(top_m, given_m_s, given_m_s, np.full_like(given_m_s, np.nan), none.astype(float), none)
    corrections = pd.DataFrame(columns=KEYS, dtype=str).assign(correction_s=0.0, sigma_s=0.0, n_picks=0)
    empty = pd.DataFrame({"sample": np.zeros(0, int)})
    return ModelFit(table, corrections, empty, empty, empty, empty)
