"""Families of events whose waveforms are alike, and those waveforms side by side."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from seismake.seismicity._correlation.settings import CorrelateSettings
from seismake.seismicity._correlation.windows import EventWindows, band_of, lead_of, margin_of
from seismake.signal._correlation.lags import measure_lags

#: The largest families, whose waveforms are kept to be shown.
_MAX_SHOWN = 4
#: More waveforms of a family than this are too thin to see, so they are taken evenly through its life.
_MAX_MEMBERS_SHOWN = 80


def families_of(events: pd.DataFrame, pairs: np.ndarray, similarity: np.ndarray, min_similarity: float) -> pd.DataFrame:
    """The events that a chain of like pairs joins to another, with their `family`, from 1 for the largest.

    `correlation` is an event's with the member that is most like it.
    """
    alike = similarity >= min_similarity
    graph = sparse.coo_array((np.ones(alike.sum()), tuple(pairs[:, alike])), (len(events), len(events)))
    group = connected_components(graph, directed=False)[1] if len(events) else np.zeros(0, int)
    size, best = np.bincount(group), np.zeros(len(events))
    np.maximum.at(best, pairs[:, alike].ravel(), np.tile(similarity[alike], 2))
    family = np.argsort(np.argsort(-size, kind="stable"))[group] + 1
    table = events[["event_id", "time_s"]].assign(family=family, n_members=size[group], correlation=best.round(3))
    return table[size[group] > 1].sort_values("family", kind="stable", ignore_index=True)


def aligned_waveforms(windows: EventWindows, families: pd.DataFrame, settings: CorrelateSettings) -> xr.Dataset:
    """The large families' windows on the channel where each is clearest, with the `shift_s` that aligns them.

    `time_s` counts from the pick or the predicted arrival. Less the shift, it counts from the clearest member's.
    """
    band, margin, parts = band_of(settings), margin_of(settings), [windows.take(np.zeros(0, int))]
    for _, members in families[families["family"] <= _MAX_SHOWN].groupby("family"):
        shown = members["event_id"].iloc[np.unique(np.linspace(0, len(members) - 1, _MAX_MEMBERS_SHOWN).astype(int))]
        own = windows.table[windows.table["event_id"].isin(shown)]
        wave, channel = np.log1p(own["snr"]).groupby([own["wave"], own["channel"]]).sum().idxmax()
        own = own[(own["wave"] == wave) & (own["channel"] == channel)].sort_values("first")
        part = windows.take(own.index.to_numpy())
        groups, pairs = part.groups()[1], np.array([np.full(len(own), own["snr"].argmax()), np.arange(len(own))])
        lag = measure_lags(groups, groups, pairs, margin, 0).lag
        part.table["family"], part.table["shift_s"] = members["family"].iloc[0], lag / band.rate_hz
        parts.append(part.take(np.flatnonzero(np.isfinite(lag))))
    kinds = {"event_id": str, "family": int, "channel": str, "wave": int, "length": int, "shift_s": float}
    table = pd.concat([part.table.reindex(columns=list(kinds)) for part in parts])
    samples = np.concatenate([part.samples for part in parts])
    columns = {name: ("member", table[name].to_numpy(kind)) for name, kind in kinds.items()}
    after_s = (np.arange(samples.shape[1]) - margin - lead_of(settings)) / band.rate_hz
    return xr.Dataset(columns | {"samples": (("member", "after_s"), samples)}, {"after_s": after_s})
