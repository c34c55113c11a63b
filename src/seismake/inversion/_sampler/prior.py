"""The prior: bounds from the curve and the user's knowledge, and a first model that obeys them.

Interfaces are uniform in ln(depth), since resolution falls off in proportion to depth. From layer to layer ln(Vs)
takes a step from a two-sided exponential, whose rising side is the longer.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from seismake._core.errors import InputError
from seismake.earth._dispersion.sphere import CUTS_M
from seismake.earth._model import Floats
from seismake.inversion._sampler import state as at
from seismake.inversion._sampler.curve import reach_m, wavelengths_m
from seismake.inversion._sampler.state import Prior
from seismake.inversion._sampler.targets import Targets
from seismake.inversion._settings import InversionSettings, KnownLayer

Pair = tuple[float, float]

#: The shallowest interface, as a share of the shortest wavelength. A curve resolves from about 1/3 of it; reaching
#: beyond that lets the band widen where the data end.
MIN_DEPTH_SHARE = 1 / 6
#: The same for an array's own data, with the least Vs as a share of the slowest wave. Noise seldom has waves short
#: enough to see the topsoil, which the band of Vs30 must therefore allow to be thin and slow.
_ARRAY_DEPTH_SHARE = 1 / 20
_ARRAY_VS_SHARE = 0.25
#: The least Vs as a share of a curve's slowest velocity.
_CURVE_VS_SHARE = 0.5
#: The deepest interface, as a share of the longest wavelength. It too lies beyond the 1/2 that a curve resolves.
MAX_DEPTH_SHARE = 2 / 3
#: Mean steps in ln(Vs), up and down. In soil one step in five is a reversal, and a fivefold rise is not rare.
SOIL_STEPS = (0.5, 0.12)
#: The crust's whole range of Vs is 0.24 in ln(Vs), which about three rises cross.
CRUST_STEPS = (0.08, 0.025)
#: The mantle has a low-velocity zone, so a fall is as likely as a rise.
MANTLE_STEPS = (0.025, 0.025)
#: The mean step, up or down, at the base of the mantle's lid: twice the others there.
_LID_STEP = 0.05
#: A mean step so long that only the bounds matter.
_ANY_STEP = 100.0
#: A mean step so short that it forbids a reversal.
_NO_STEP = 1e-12
#: Poisson's ratio, from that of dry sand to that of saturated clay.
SOIL_POISSON = (0.2, 0.49)
#: Poisson's ratio of crystalline rock, which is a Vp/Vs from 1.69 to 1.84.
CRUST_POISSON = (0.23, 0.29)
#: The crystalline crust, from the range of continental averages (Christensen and Mooney 1995).
CRUST_VS_M_S = (3200.0, 4050.0)
#: Its upper part, from the same source.
UPPER_CRUST = KnownLayer(bottom_m=(5000, 20_000), vs_m_s=(3100, 3700), uniform=True)
#: Sediments and broken rock, which slow a crustal curve and would otherwise be taken for a thicker crust.
COVER = KnownLayer(bottom_m=(200, 5000), vs_m_s=(1800, 3500), poisson_ratio=(0.23, 0.35), uniform=True)
#: A site's Vs may reach four times the fastest phase velocity, but always that of soft rock and never beyond granite's.
ROCK_VS_M_S = (2000.0, 3800.0)
#: Two interfaces of the first model lie this far apart in ln(depth), which only keeps them in order.
_MIN_LOG_GAP = 1e-3


@dataclass(frozen=True)
class _Stratum:
    top_m: Pair
    vs_m_s: Pair
    poisson_ratio: Pair
    typical_poisson: bool
    density_kg_m3: float
    steps: Pair
    top_steps: Pair
    divisible: bool = True
    linear_top: bool = True

    def row(self) -> list[float]:
        bounds = [*np.log(self.top_m), *np.log(self.vs_m_s), *self.poisson_ratio]
        steps = [*self.steps, *self.top_steps]
        return [*bounds, self.typical_poisson, self.density_kg_m3, self.divisible, *steps, self.linear_top]


def make_prior(targets: Targets, settings: InversionSettings) -> Prior:
    """The prior for a site, or for the crust and upper mantle."""
    points, crust = targets.span, targets.crust
    shortest_m, longest_m = wavelengths_m(points)
    deepest_m = settings.max_depth_m or 2 * MAX_DEPTH_SHARE * reach_m(points, targets.peak)
    depth_share, vs_share = (
        (_ARRAY_DEPTH_SHARE, _ARRAY_VS_SHARE) if targets.coherencies else (MIN_DEPTH_SHARE, _CURVE_VS_SHARE)
    )
    if len(targets.shots):
        # Shots do see the topsoil; but like noise, they may show nothing as slow as a soft layer under a stiff one.
        depth_share, vs_share = MIN_DEPTH_SHARE, _ARRAY_VS_SHARE
        # The higher modes that they fit reach twice as deep as the fundamental does.
        deepest_m = settings.max_depth_m or max(deepest_m, wavelengths_m(targets.shots)[1])
    strata = _crust(settings) if crust else _site(settings, points["velocity_m_s"], vs_share)
    if settings.max_depth_m is None:
        deepest_m = max(deepest_m, 1.25 * max(stratum.top_m[1] for stratum in strata))
    mantle = len(strata) - 1 if crust else 0
    if crust and deepest_m > 1.25 * strata[-1].top_m[1]:
        # Left to the data, the mantle would stay one layer, and be as sure of its depths as of its top.
        steps = (_LID_STEP, _LID_STEP if settings.reversals else _NO_STEP)
        top_m = (strata[-1].top_m[1], min(deepest_m, 2 * strata[-1].top_m[1]))
        strata += [replace(strata[-1], top_m=top_m, top_steps=steps)] * (len(strata) < settings.layer_count[1])
    strata = [replace(each, top_m=(each.top_m[0], min(each.top_m[1], deepest_m))) for each in strata]
    divisible = any(each.divisible and each.vs_m_s[0] < each.vs_m_s[1] for each in strata)
    least, most = (max(count, len(strata)) for count in settings.layer_count)
    if settings.layer_count[1] < len(strata):
        cause = f"layer_count allows {settings.layer_count[1]} layers, but the strata alone make {len(strata)}"
        raise InputError(cause, place="inversion", hint="Raise layer_count" + ", which counts cover and mantle" * crust)
    water_m = np.inf if settings.water_table_m is None else settings.water_table_m
    cuts_m = np.append(CUTS_M[1.5 * longest_m > CUTS_M] if crust else [], water_m)
    return Prior(
        strata=np.array([stratum.row() for stratum in strata], dtype=float),
        min_log_depth=float(np.log(min(depth_share * shortest_m, deepest_m / 20))),
        max_log_depth=float(np.log(deepest_m)),
        min_layers=least,
        max_layers=most if divisible else least,
        water_table_m=float(water_m),
        free_water_table=targets.from_records and settings.water_table_m is None and not _poisson_given(settings),
        cuts_m=np.unique(np.append(cuts_m, np.inf)),
        spherical=crust,
        mantle=mantle,
    )


def _poisson_given(settings: InversionSettings) -> bool:
    return bool(settings.poisson_ratio) or any(layer.poisson_ratio for layer in settings.layers)


def _site(settings: InversionSettings, velocity_m_s: pd.Series, least_share: float) -> list[_Stratum]:
    fastest = float(velocity_m_s.max())
    vs_m_s = (least_share * float(velocity_m_s.min()), max(float(np.clip(4 * fastest, *ROCK_VS_M_S)), 1.4 * fastest))
    return _known_strata(settings, settings.layers, _ground(settings, vs_m_s, SOIL_POISSON, SOIL_STEPS))


def _crust(settings: InversionSettings) -> list[_Stratum]:
    ground = replace(_ground(settings, CRUST_VS_M_S, CRUST_POISSON, CRUST_STEPS), typical_poisson=False)
    ground = replace(ground, top_steps=(_ANY_STEP, ground.steps[1]))
    cover = COVER.model_copy(update={"poisson_ratio": settings.poisson_ratio or COVER.poisson_ratio})
    mantle = replace(
        _ground(settings, settings.mantle_vs_m_s, CRUST_POISSON, MANTLE_STEPS),
        top_m=(1000 * settings.moho_km[0], 1000 * settings.moho_km[1]),
        vs_m_s=settings.mantle_vs_m_s,
        typical_poisson=False,
        top_steps=(_ANY_STEP, _NO_STEP),
    )
    if settings.layers:
        return [*_known_strata(settings, settings.layers, ground), mantle]
    usual = _known_strata(settings, [cover] if settings.vs_m_s else [cover, UPPER_CRUST], ground)
    # Thin cover is far more common than a deep basin under a whole network: the median thickness is then 1 km.
    usual[1] = replace(usual[1], linear_top=False)
    return [*(replace(stratum, top_steps=ground.top_steps) for stratum in usual), mantle]


def _ground(settings: InversionSettings, vs_m_s: Pair, poisson_ratio: Pair, steps: Pair) -> _Stratum:
    """The stratum of which the user knows nothing in particular."""
    steps = (steps[0], steps[1] if settings.reversals else _NO_STEP)
    return _Stratum(
        top_m=(1e-9, 1e-9),
        vs_m_s=settings.vs_m_s or vs_m_s,
        poisson_ratio=settings.poisson_ratio or poisson_ratio,
        typical_poisson=settings.poisson_ratio is None,
        density_kg_m3=settings.density_kg_m3 or 0.0,
        steps=steps,
        top_steps=steps,
    )


def _known_strata(settings: InversionSettings, layers: list[KnownLayer], ground: _Stratum) -> list[_Stratum]:
    if not layers or layers[-1].bottom_m is not None:
        layers = [*layers, KnownLayer()]
    strata, top_m = [], ground.top_m
    for layer in layers:
        # Where the user states a velocity, a reversal is known, so the prior does not count against it.
        top_steps = (_ANY_STEP, _ANY_STEP) if layer.vs_m_s and settings.reversals else ground.top_steps
        strata.append(
            replace(
                ground,
                top_m=top_m,
                vs_m_s=layer.vs_m_s or ground.vs_m_s,
                poisson_ratio=layer.poisson_ratio or ground.poisson_ratio,
                typical_poisson=ground.typical_poisson and layer.poisson_ratio is None,
                density_kg_m3=layer.density_kg_m3 or ground.density_kg_m3,
                top_steps=top_steps,
                divisible=not layer.uniform,
            )
        )
        top_m = layer.bottom_m or top_m
    return strata


def first_model(prior: Prior) -> Floats:
    """The leading part of a state: some model that the prior allows. Raises an InputError if there is none."""
    strata = prior.strata
    log_top, log_vs = strata[:, at.MIN_LOG_TOP].copy(), strata[:, at.MIN_LOG_VS].copy()
    for index in range(1, len(strata)):
        log_top[index] = max(log_top[index], log_top[index - 1] + _MIN_LOG_GAP)
        if strata[index, at.TOP_FALL] == _NO_STEP:
            log_vs[index] = max(log_vs[index], log_vs[index - 1])
    if (log_top > strata[:, at.MAX_LOG_TOP]).any():
        hint = "Check that each bottom_m, and then moho_km, lies below the one before and above max_depth_m"
        raise InputError("the known interfaces cannot be put in order", place="inversion", hint=hint)
    if (log_vs > strata[:, at.MAX_LOG_VS]).any():
        hint = "Widen the bounds on Vs, or allow reversals"
        raise InputError("the bounds on Vs force a reversal where none is allowed", place="inversion", hint=hint)

    free = np.linspace(prior.min_log_depth, prior.max_log_depth, 1000)[1:-1]
    free = free[strata[np.searchsorted(log_top, free) - 1, at.DIVISIBLE] > 0]
    wanted = prior.min_layers - len(strata)
    if wanted > len(free):
        cause = f"layer_count asks for {prior.min_layers} layers, but the uniform strata leave no room for them"
        raise InputError(cause, place="inversion", hint="Lower layer_count")
    tops = np.sort(np.append(log_top, free[np.linspace(0, len(free) - 1, wanted).astype(int)]))
    stratum = np.searchsorted(log_top, tops, side="right") - 1
    model = np.zeros(at.NOISE)
    model[[at.LAYERS, at.LOG_WATER_TABLE]] = len(tops), prior.min_log_depth
    for row, values in ((at.LOG_TOP, tops), (at.LOG_VS, log_vs[stratum]), (at.POISSON, 0.5), (at.STRATUM, stratum)):
        model[row : row + len(tops)] = values
    return model
