"""The readings that two bulletins both have, counted once."""

import numpy as np
import pandas as pd


def pool_picks(picks: pd.DataFrame, within_s: float) -> pd.DataFrame:
    """Picks, with those that several files (`unit`) have for one event, station and phase kept once.

    The copy that is kept is one in use, with the smallest uncertainty, from the first file. It gains what only the
    others have, such as a polarity or an amplitude; polarities that disagree cancel. The frame given is used up.
    """
    if picks["unit"].nunique() < 2:
        return picks
    kept, dropped = _copies(picks, within_s)
    if not len(kept):
        return picks
    keepers = np.unique(kept)
    labels, keeper = np.append(keepers, dropped), np.append(keepers, kept)
    for name in picks.columns.difference(["event_id", "station", "phase", "polarity", "source", "unit", "entry"]):
        values = picks[name].loc[labels]
        first = values.mask(values == "").groupby(keeper).first().dropna()
        picks.loc[first.index, name] = first.astype(picks[name].dtype)
    copies = picks.loc[labels, ["polarity", "unit", "source"]].assign(keeper=keeper)
    motions = copies["polarity"].replace(0, np.nan).groupby(copies["keeper"])
    picks.loc[keepers, "polarity"] = motions.max().where(motions.min() * motions.max() > 0)
    sources: dict[int, dict[str, None]] = {}
    for keeper, source in copies.sort_values("unit", kind="stable")[["keeper", "source"]].to_numpy():
        sources.setdefault(keeper, {})[source] = None
    picks.loc[list(sources), "source"] = ["+".join(each) for each in sources.values()]
    stays = ~picks.index.isin(dropped)
    return pd.DataFrame({name: picks.pop(name).array[stays] for name in list(picks)}, copy=False)


def _copies(picks: pd.DataFrame, within_s: float) -> tuple[np.ndarray, np.ndarray]:
    """The labels of the picks that are copies, and of the pick that each is a copy of."""
    key = ["event_id", "station", "phase", "centisecond"]
    # Picks of no event are copies only if they are at the same time, to a bulletin's precision.
    centisecond = np.where(picks["event_id"] == "", (picks["time_s"] * 100).round().fillna(0), 0)
    rows = picks[[*key[:3], "network", "time_s", "unit", "weight", "uncertainty_s"]].assign(centisecond=centisecond)
    rows["location"] = picks["location"].fillna("") if "location" in picks else ""
    rows = rows[rows.duplicated(key, keep=False)]
    order = np.lexsort([rows["unit"], rows["uncertainty_s"], rows["weight"] <= 0, rows["time_s"].isna()])
    rows = rows.iloc[order].drop(columns=["weight", "uncertainty_s"])
    rows = rows.assign(label=rows.index, priority=np.arange(len(rows)))
    pairs = rows.merge(rows, on=key, suffixes=("", "_copy"))
    pairs = pairs[(pairs["priority"] < pairs["priority_copy"]) & (pairs["unit"] != pairs["unit_copy"])]
    same = np.ones(len(pairs), bool)
    for name in ("network", "location"):
        same &= (pairs[name] == pairs[f"{name}_copy"]) | (pairs[name] == "") | (pairs[f"{name}_copy"] == "")
    pairs = pairs.assign(lag_s=(pairs["time_s"] - pairs["time_s_copy"]).abs())[same]
    pairs = pairs[~(pairs["lag_s"] > within_s)].sort_values(["lag_s", "priority"], kind="stable")
    pairs = pairs[~pairs["label"].isin(pairs["label_copy"])].drop_duplicates("label_copy")
    return pairs["label"].to_numpy(), pairs["label_copy"].to_numpy()
