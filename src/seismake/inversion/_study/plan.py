"""The part of a study's plan that turns `targets.nc` into a profile."""

from typing import Any, Literal

import pandas as pd

from seismake._core.errors import InputError
from seismake._core.findings import warn
from seismake.campaign._planning.study import Study
from seismake.formats._tables.layers import read_log
from seismake.inversion._sampler.prior import first_model, make_prior
from seismake.inversion._sampler.targets import Targets
from seismake.inversion._settings import InversionSettings
from seismake.inversion._study.plan_files import JoinChains, SampleChain

#: What a chain costs on a curve of 30 points, with its job's start.
_CHAIN_CPU_S = 4.0
#: The disk space that its draws take.
_CHAIN_MB = 1.5
#: The curve is not measured yet, so the settings are tried on the widest that could come.
_ANY_CURVE = pd.DataFrame({"frequency_hz": [0.005, 100.0], "velocity_m_s": [5000.0, 20.0]})


def plan_inversion(study: Study[Any], settings: InversionSettings | Literal[False], crust: bool = False) -> bool:
    """Plan the chains, `ensemble.nc`, `profile.csv` and `model.csv`, unless `settings` is false; say whether it did.

    The model is that of a site, or with `crust` one of crust and mantle.
    """
    if settings is False:
        return False
    try:
        first_model(make_prior(Targets(_ANY_CURVE, crust), settings))
    except InputError as error:
        raise study.error(error.cause, "inversion", hint=error.hint) from None
    unused = {"bedrock_vs_m_s", "use_hv"} if crust else {"moho_km", "mantle_vs_m_s"}
    for key in sorted(unused & settings.model_fields_set):
        ground = "a crust" if crust else "a site"
        warn("setting_unused", f"inversion.{key} has no effect on the model of {ground}.", [f"inversion.{key}"])
    # More chains, or another bedrock, leave the chains that exist as they are.
    sampling = InversionSettings(**settings.model_dump(exclude={"chains", "bedrock_vs_m_s"}))
    study.rule(SampleChain(inversion=sampling, crust=crust))
    study.rule(JoinChains(inversion=settings, crust=crust, chains=list(range(settings.chains))))
    study.want("ensemble.nc", "profile.csv", "model.csv")
    study.estimate(settings.chains * settings.effort * _CHAIN_CPU_S, settings.chains * _CHAIN_MB)
    return True


def plan_log(study: Study[Any], name: str | None, inverted: bool) -> pd.DataFrame | None:
    """The layers of the setting `log`, for `add_profile`. Only the report has them, so they cost no inversion."""
    if name is None:
        return None
    path = study.file(name, "log")
    layers = read_log(path)
    if len(lacking := layers[layers["vs_m_s"].isna()]):
        cause = f"{path.name} has no Vs from {lacking['top_m'].iloc[0]:g} m"
        raise study.error(cause, "log", hint="Give vs_m_s for every layer: in soil, Vp says little of it")
    study.found(f"a log of {len(layers)} layers, the last from {layers['top_m'].iloc[-1]:g} m")
    if not inverted:
        warn("log_unused", "The log is not compared, since the study has no profile.", ["log"], level="note")
    return layers
