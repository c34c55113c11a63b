"""Dispersion picks named as modes by the models that fit the coherency."""

import numpy as np
import pandas as pd
import xarray as xr

from seismake._surface_waves.ridges import consensus
from seismake._surface_waves.table import ABOVE_BAND, BELOW_BAND, OFF_RIDGE, UNCLEAR
from seismake.microtremor._shots.line import METHOD

#: A pick lies on a mode within this many of its errors, together with the share that the mode itself is in doubt.
_MAX_SIGMAS = 2.0
_MODE_ERROR = 0.04
#: However large its error, a pick further off than this share is of no use as that mode's velocity.
_MAX_MISS = 0.12
#: A mode with less of its wave's power than this makes no peak of its own; what lies on it is a side lobe or an alias.
_MIN_SHARE = 0.12
#: A mode with this clear a majority of its wave's power rules, and a blend of it with the others goes by its name.
_RULING_SHARE = 0.6
#: A mode is known if this share of the models put the pick on it.
MIN_PROBABILITY = 0.7
#: The component on which each wave is picked.
_COMPONENT = {"rayleigh": "vertical", "love": "horizontal"}


class Modes:
    """One wave's modes in an ensemble: ln(velocity) and share of the wave's power, by model, frequency and mode."""

    def __init__(self, ensemble: xr.Dataset, wave: str) -> None:
        self.frequency_hz = ensemble["mode_hz"].to_numpy()
        self.log_m_s = np.log(ensemble["mode_m_s"].sel(mode_wave=wave).to_numpy().astype(float))
        share = ensemble["mode_share"].sel(mode_wave=wave, component=_COMPONENT[wave]).to_numpy().astype(float)
        self.share = share / share.sum(axis=-1, keepdims=True).clip(1e-300)
        blows = "blow_share" in ensemble
        self.blow_share = ensemble["blow_share"].sel(mode_wave=wave).to_numpy().astype(float) if blows else self.share

    def at(self, frequency_hz: np.ndarray, of_blow: np.ndarray | bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Both, interpolated; the share is of noise or `of_blow`. Where a mode does not exist, its velocity is zero."""
        place = np.interp(np.log(frequency_hz), np.log(self.frequency_hz), np.arange(len(self.frequency_hz))).round(6)
        below, above, part = np.floor(place).astype(int), np.ceil(place).astype(int), place[:, None] % 1
        tables = self.log_m_s, self.share, self.blow_share
        log_m_s, noise, blow = ((1 - part) * each[:, below] + part * each[:, above] for each in tables)
        share = np.where(np.reshape(of_blow, (-1, 1)), blow, noise)
        return np.nan_to_num(log_m_s), np.where(np.isfinite(log_m_s), share, 0)

    def name(self, points: pd.DataFrame, usable: pd.Series | bool = True) -> pd.DataFrame:
        """For each point: its likeliest `mode`, the `mode_probability` that it is that mode's, and that `mode_share`.

        `between` says whether it lies among the strong modes, as their blend does. `mode_m_s` is its mode's velocity,
        and `ruling_m_s` that of the strongest mode. A point that is not `usable`, or near no mode, gets the strongest.
        """
        of_blow = (points["method"] == METHOD).to_numpy() if "method" in points else np.zeros(len(points), bool)
        log_m_s, share = self.at(points["frequency_hz"].to_numpy(), of_blow)
        miss = np.log(points["velocity_m_s"].to_numpy())[:, None] - log_m_s
        allowed = np.minimum(np.hypot(_MAX_SIGMAS * points["error"].to_numpy(), _MODE_ERROR), _MAX_MISS)[:, None]
        rows, strong = np.arange(len(points)), share >= _MIN_SHARE
        among = (strong & (miss > -2 * allowed)).any(axis=-1) & (strong & (miss < 2 * allowed)).any(axis=-1)
        belongs = (strong & (abs(miss) <= allowed)) | ((share > _RULING_SHARE) & among[..., None])
        # Under a stiff lid, a blow's ridge climbs past the last mode that is followed.
        beyond = of_blow & (log_m_s[..., -1] > 0) & (miss[..., -1] > 0) & (share.argmax(axis=-1) > 0)
        among, belongs = among | beyond, belongs & ~beyond[..., None]
        likeness = share / (1 + (miss / allowed) ** 2) ** 2
        votes = (likeness + belongs).argmax(axis=-1)[..., None] == np.arange(share.shape[-1])
        between = among.mean(axis=0) > 0.5
        mode = np.where(between & usable, votes.sum(axis=0).argmax(axis=-1), share.sum(axis=0).argmax(axis=-1))
        ruling = np.take_along_axis(log_m_s, share.argmax(axis=-1)[..., None], -1)[..., 0]
        columns = {
            "mode": mode,
            "mode_probability": (votes & belongs).mean(axis=0)[rows, mode],
            "mode_share": np.median(share, axis=0)[rows, mode],
            "between": between,
            "mode_m_s": np.exp(np.median(log_m_s, axis=0)[rows, mode]),
            "ruling_m_s": np.exp(np.median(ruling, axis=0)),
        }
        return pd.DataFrame(columns, points.index)

    def change(self, mode: np.ndarray, from_hz: np.ndarray, to_hz: np.ndarray) -> np.ndarray:
        """The factor by which some modes' velocities change between two close frequencies."""
        before, after = (self.at(each)[0][:, np.arange(len(mode)), mode] for each in (from_hz, to_hz))
        return np.exp(np.median(np.where(before * after > 0, after - before, 0), axis=0))


def name_picks(picks: pd.DataFrame, modes: Modes, grid_hz: np.ndarray) -> pd.DataFrame:
    """One wave's picks, which have their own `reason`, with their modes and whatever else keeps them from use.

    `grid_hz` is the frequency of each pick's step, and `on_grid_m_s` its velocity moved there along its mode.
    `blend_error` is the share by which it and those that agree with it lie off that mode.
    """
    # Picks that agree are named together. One by one, those nearest to a mode would be kept, and bend the curve to it.
    shared_m_s, usable = picks["velocity_m_s"].copy(), picks["reason"] == ""
    shared_m_s[usable] = np.exp(consensus(picks[usable])[0])
    named = picks.join(modes.name(picks.assign(velocity_m_s=shared_m_s), usable))
    named["blend_error"] = abs(np.log(shared_m_s / named["mode_m_s"])).where(usable, 0)
    omega = 2 * np.pi * named["frequency_hz"]
    # A pick that errs into the band must not count as within it; and where the strongest mode aliases, any pick may.
    shortest_m_s = np.where(named["method"] == "spac_extrema", named["mode_m_s"], named["ruling_m_s"])
    named["reason"] = np.select(
        [
            named["reason"] != "",
            omega / shortest_m_s > named["max_rad_m"],
            ~named["between"],
            omega / named["mode_m_s"] < named["min_rad_m"],
            named["mode_probability"] < MIN_PROBABILITY,
        ],
        [named["reason"], ABOVE_BAND, OFF_RIDGE, BELOW_BAND, UNCLEAR],
        "",
    )
    moved = modes.change(named["mode"].to_numpy(), named["frequency_hz"].to_numpy(), grid_hz)
    named["blend_error"] = named["blend_error"].where(named["reason"] == "", 0)
    return named.assign(on_grid_m_s=named["velocity_m_s"] * moved)
