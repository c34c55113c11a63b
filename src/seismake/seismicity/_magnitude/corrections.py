"""Station corrections of magnitudes: what makes each site agree with the others, over all events."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import lsqr

from seismake._core.findings import warn
from seismake._core.names import some
from seismake._stats.robust import robust_sigma

#: What names a correction. `location` is filled only where one station code has several sites.
_NAMES = ["network", "station", "location", "magnitude_type"]
_COLUMNS = {**dict.fromkeys(_NAMES, str), "correction": float, "correction_sigma": float, "n_events": int}
#: With fewer events, a correction would mostly be their radiation patterns.
_MIN_EVENTS = 3
#: A reading that is further off than this many standard deviations has Huber's lower weight.
_HUBER = 1.5
#: The weights have settled by then.
_ROUNDS = 4
#: No readings are better than this, so that exact ones do not make the weights infinite.
_MIN_SCATTER = 0.02
#: A weak pull of each correction to zero, as by this share of one reading. It ties down groups of stations that share
#: no event.
_DAMPING = 0.02


def site_codes(rows: pd.DataFrame) -> pd.DataFrame:
    """For station magnitudes, the columns that name their corrections."""
    station = [rows["network"], rows["station"]]
    location = rows["location"].groupby([*station, rows["site"]]).transform("min")
    return rows[_NAMES].assign(location=location.where(rows["site"].groupby(station).transform("nunique") > 1, ""))


def estimate_corrections(rows: pd.DataFrame, off: list[str]) -> pd.DataFrame:
    """From station magnitudes that are in use, the whole correction that each site needs on each scale.

    Each is the sum of its event's magnitude and its site's term, by robust least squares. The corrections average
    zero, without those of the stations that are `off`, so that the scale stays that of the law.
    """
    named = site_codes(rows).assign(event_id=rows["event_id"], value=rows["magnitude"] - rows["correction"])
    named = named[(rows["reason"] == "") & (rows["magnitude_type"] != "Mw")]
    named = named[named.groupby(["magnitude_type", "event_id"])["value"].transform("size") > 1]
    tables = [_of_one_scale(own, off) for _, own in named.groupby("magnitude_type")]
    return pd.concat([pd.DataFrame(columns=list(_COLUMNS)).astype(_COLUMNS), *tables], ignore_index=True)


def _of_one_scale(rows: pd.DataFrame, off: list[str]) -> pd.DataFrame:
    by_site = rows.groupby(_NAMES)
    event, site, value = pd.factorize(rows["event_id"])[0], by_site.ngroup().to_numpy(), rows["value"].to_numpy()
    n_events, count = event.max() + 1, by_site.size()
    design = sparse.hstack([sparse.eye_array(n_events).tocsr()[event], sparse.eye_array(len(count)).tocsr()[site]])
    pull = np.sqrt(_DAMPING) * sparse.eye_array(len(count), n_events + len(count), k=n_events)
    free = max(len(value) - n_events - len(count) + 1, 1)
    root = np.ones(len(value))
    for _ in range(_ROUNDS):
        system = sparse.vstack([sparse.diags_array(root) @ design, pull]).tocsr()
        terms = lsqr(system, np.r_[root * value, np.zeros(len(count))], atol=1e-9, btol=1e-9, iter_lim=2000)[0]
        residual = value - design @ terms
        scatter = max(robust_sigma(residual) * np.sqrt(len(value) / free), _MIN_SCATTER)
        root = np.sqrt(_HUBER / np.maximum(abs(residual) / scatter, _HUBER))
    table = count.rename("n_events").reset_index().assign(correction=-terms[n_events:])
    table = table.assign(correction_sigma=scatter / np.sqrt(table["n_events"]))[table["n_events"] >= _MIN_EVENTS]
    table["correction"] -= np.nan_to_num(table.loc[~table["station"].isin(off), "correction"].mean())
    # Rounded as in the file, so that giving that file to a later run changes nothing.
    return table[list(_COLUMNS)].round(2)


def with_corrections(rows: pd.DataFrame, corrections: pd.DataFrame) -> pd.DataFrame:
    """Station magnitudes with these corrections in place of those that they had. An empty name stands for any.

    Mw has its own, from the fit of the spectra.
    """
    names, correction = site_codes(rows), np.zeros(len(rows))
    rows_of = names.groupby("station").indices
    if len(corrections) and rows_of and not rows_of.keys() & set(corrections["station"]):
        message = f"No station of the magnitudes' corrections has a reading: {some(corrections['station'].unique())}."
        warn("setting_unused", message, ["magnitude.station_corrections"])
    columns = {name: names[name].to_numpy(object) for name in _NAMES}
    listed = corrections.reindex(columns=[*_NAMES, "correction"]).astype(dict.fromkeys(_NAMES, object)).fillna("")
    general_first = np.argsort((listed[_NAMES] != "").sum(axis=1).to_numpy(), kind="stable")
    for entry in listed.iloc[general_first].to_dict("records"):
        own = rows_of.get(entry["station"], np.empty(0, int))
        for name in (name for name in _NAMES if entry[name]):
            own = own[(columns[name][own] == entry[name]) | (columns[name][own] == "")]
        correction[own] = entry["correction"]
    correction = np.where(rows["magnitude_type"] == "Mw", rows["correction"], correction)
    return rows.assign(magnitude=rows["magnitude"] - rows["correction"] + correction, correction=correction)
