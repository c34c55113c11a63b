"""Several bulletins as one: which of their events are the same earthquake, and which picks the same reading."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from seismake._core.findings import returns_findings, warn
from seismake.earth._coordinates import distance_azimuth
from seismake.seismicity._catalog.merge_picks import pool_picks

Tables = tuple[pd.DataFrame | None, pd.DataFrame | None]
ORIGIN = ["time_s", "latitude", "longitude", "depth_km"]
#: P's travel time over S-P, for a Vp/Vs of 1.73.
_P_TIME_PER_S_MINUS_P = 1.37
#: The share by which another Vp/Vs, from 1.65 to 1.85, changes that.
_P_TIME_ERROR = 0.15
#: Without an S pick, the origin may be this long before the first P: a station within 120 km.
_MAX_FIRST_P_S = 20.0
#: Entries with the same id are one event if their times are this close, as a bulletin's picks and its origin are.
_SAME_ID_S = 120.0


@returns_findings
def merge(
    bulletins: Mapping[str, Tables], within_s: float = 1.5, within_km: float | None = 200.0
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One list of events and one of picks from several bulletins.

    Origins of different bulletins within `within_s` (and `within_km`) are one event, the closest first; two events of
    one file never are. An event without an origin is matched by its id to a plain list of origins, or else by the
    picks that both bulletins have, or else by the origin time that its S-P times give. The first bulletin to have an
    event gives its id and origin.

    Parameters
    ----------
    bulletins
        By name, pairs of events and picks, as `read_bulletin` returns them. Either of a pair may be None.
    within_s
        The largest difference of origin times, in seconds, between two entries of one earthquake.
    within_km
        The largest distance between their epicentres, in km; None merges by time alone.

    Returns
    -------
    events
        In order of time, with `source`, `aliases` (their other ids) and `first_pick_s`.
    picks
        With `source`. One that two bulletins have is kept once, and those without an `event_id` pass through.

    Examples
    --------
    >>> def bulletin(event_id, time_s):
    ...     picks = {"event_id": [event_id], "station": ["AMJ"], "phase": ["P"], "time_s": [103.2]}
    ...     return pd.DataFrame({"event_id": [event_id], "time_s": [time_s]}), pd.DataFrame(picks)
    >>> events, picks = merge({"kanazawa": bulletin("80-1", 100.0), "kyoto": bulletin("K7", 101.2)})
    >>> events[["event_id", "source", "aliases"]].values.tolist(), len(picks)
    ([['80-1', 'kanazawa+kyoto', 'K7']], 1)
    """
    origins, picks, names = _stack(bulletins)
    entries = _entries(origins, picks)
    unassociated = picks["event_id"] == ""
    keys = pd.MultiIndex.from_frame(entries[["unit", "event_id"]])
    picks["entry"] = np.where(unassociated, -1, keys.get_indexer(pd.MultiIndex.from_frame(picks[["unit", "event_id"]])))
    entries["source"] = names[entries["unit"].to_numpy(int)]
    entries["group"] = _groups(entries, picks, within_s, within_km) if len(names) > 1 else np.arange(len(entries))
    events = _events(entries)
    ids = np.append(events["event_id"].reindex(entries["group"]).to_numpy(object), "")
    picks["event_id"] = pd.Series(ids[picks["entry"].to_numpy()], dtype="str")
    picks["source"] = pd.Series(names[picks["unit"].to_numpy(int)], dtype="str")
    picks = pool_picks(picks, within_s).drop(columns=["unit", "entry"])
    order = np.argsort(events["time_s"].fillna(events["first_pick_s"]).to_numpy(), kind="stable")
    events = events.iloc[order].reset_index(drop=True)
    return events, picks


def _stack(bulletins: Mapping[str, Tables]) -> tuple[pd.DataFrame, pd.DataFrame, np.ndarray]:
    """All origins and all picks, numbered by `unit`: one file of one bulletin. And each unit's bulletin."""
    stacks: tuple[list[pd.DataFrame], list[pd.DataFrame]] = ([], [])
    names: list[str] = []
    for name, pair in bulletins.items():
        files = [frame["file"].unique() for frame in pair if frame is not None and "file" in frame]
        units = pd.Index(sorted({file for each in files for file in each}) or [""])
        for stack, frame in zip(stacks, pair, strict=True):
            if frame is not None and len(frame):
                unit = len(names) + (units.get_indexer(frame["file"]) if "file" in frame else 0)
                event_id = frame["event_id"].fillna("").astype(str) if "event_id" in frame else ""
                stack.append(frame.drop(columns="file", errors="ignore").assign(unit=unit, event_id=event_id))
        names += [name] * len(units)
    origins = _joined(stacks[0], ["event_id"], [*ORIGIN, "magnitude"])
    picks = _joined(
        stacks[1], ["event_id", "network", "station", "channel", "phase"], ["time_s", "uncertainty_s", "polarity"]
    )
    picks["weight"] = picks["weight"].fillna(1.0) if "weight" in picks else 1.0
    return origins, picks, np.array(names, dtype=object)


def _joined(frames: list[pd.DataFrame], texts: list[str], numbers: list[str]) -> pd.DataFrame:
    joined = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame({"unit": np.zeros(0, int)})
    joined.attrs = {}
    texts = texts + [name for name in joined if not pd.api.types.is_numeric_dtype(joined[name])]
    # Columns that are in order already are left alone, since each copy of a large bulletin costs memory.
    for name in (name for name in texts if name not in joined or joined[name].dtype != "str" or joined[name].hasnans):
        joined[name] = (joined[name].fillna("") if name in joined else pd.Series("", joined.index)).astype("str")
    for name in (name for name in numbers if name not in joined or joined[name].dtype != float):
        joined[name] = joined[name].replace("", np.nan).astype(float) if name in joined else np.nan
    return joined


def _entries(origins: pd.DataFrame, picks: pd.DataFrame) -> pd.DataFrame:
    """A row for each event of each file, with the interval `early_s` to `late_s` in which its origin time lies."""
    key = ["unit", "event_id"]
    named = picks.loc[picks["event_id"] != "", [*key, "station", "phase", "time_s", "weight"]]
    first = named.groupby(key, sort=False)["time_s"].min().rename("first_pick_s").reset_index().assign(picked=True)
    entries = origins.drop_duplicates(key).merge(first, on=key, how="outer", sort=False)
    entries = entries.sort_values(["unit", "time_s", "first_pick_s"], kind="stable", ignore_index=True)
    entries["picked"] = entries["picked"].notna()
    entries["early_s"] = entries["time_s"].fillna(entries["first_pick_s"] - _MAX_FIRST_P_S)
    entries["late_s"] = entries["time_s"].fillna(entries["first_pick_s"])
    unknown = entries["time_s"].isna()
    if entries["unit"].nunique() > 1 and unknown.any():
        guess = entries[key].merge(_wadati_origins(named), on=key, how="left")
        use = unknown & guess["origin_s"].notna()
        entries.loc[use, "early_s"] = guess["origin_s"] - _P_TIME_ERROR * guess["travel_s"]
        entries.loc[use, "late_s"] = guess["origin_s"] + _P_TIME_ERROR * guess["travel_s"]
    return entries


def _wadati_origins(picks: pd.DataFrame) -> pd.DataFrame:
    """The median origin time that each event's S-P times give, and the median P travel time."""
    key = ["unit", "event_id"]
    used = picks[picks["weight"] > 0]
    times = used.groupby([*key, "station", "phase"])["time_s"].min().unstack("phase")
    times = times.reindex(columns=["P", "S"])
    travel_s = (_P_TIME_PER_S_MINUS_P * (times["S"] - times["P"])).where(lambda lag: lag > 0)
    return pd.DataFrame({"origin_s": times["P"] - travel_s, "travel_s": travel_s}).groupby(key).median().reset_index()


def _groups(entries: pd.DataFrame, picks: pd.DataFrame, within_s: float, within_km: float | None) -> np.ndarray:
    """For each entry, the first entry of its earthquake. Links are made best first, one entry of a file to a group."""
    links = pd.concat([_links_by_id(entries), _links_by_time(entries, picks, within_s, within_km)])
    group, unit = np.arange(len(entries)), entries["unit"].to_numpy()
    members: dict[int, list[int]] = {}
    for one, other in links.sort_values(["rank", "cost", "one", "other"])[["one", "other"]].to_numpy(int):
        first, second = sorted((group[one], group[other]))
        both = members.get(first, [first]) + members.get(second, [second])
        if len(set(unit[both])) == len(both):
            group[both] = first
            members[first] = both
            members.pop(second, None)
    return group


def _links_by_id(entries: pd.DataFrame) -> pd.DataFrame:
    """An id ties picks to a list of origins. Two bulletins that both count from 1 are tied by time, before the id."""
    rows = entries.assign(when=entries["time_s"].fillna(entries["first_pick_s"]), entry=np.arange(len(entries)))
    rows = rows[rows.duplicated("event_id", keep=False)].sort_values(["event_id", "when"], kind="stable")
    one, other = rows.iloc[:-1].reset_index(), rows.iloc[1:].reset_index()
    apart_s = (one["when"] - other["when"]).abs().fillna(0.0)
    listed = one["picked"] != other["picked"]
    both_given = one["time_s"].notna() & other["time_s"].notna()
    close = apart_s <= _SAME_ID_S
    keep = (one["event_id"] == other["event_id"]) & np.where(listed, close | ~both_given, close & ~both_given)
    rank = np.where(listed & close, 0, 4)
    return pd.DataFrame({"one": one["entry"], "other": other["entry"], "rank": rank, "cost": apart_s})[keep]


def _overlaps(entries: pd.DataFrame, within_s: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Pairs of entries of different files whose origin times may be within `within_s`."""
    timed = entries[entries["early_s"].notna()].sort_values("early_s", kind="stable")
    index = timed.index.to_numpy()
    early, late, unit = timed[["early_s", "late_s", "unit"]].to_numpy().T
    # A microsecond's slack, so that origins exactly `within_s` apart do not depend on rounding.
    reach = np.searchsorted(early, late + within_s + 1e-6, side="right") - np.arange(len(timed))
    for step in range(1, reach.max(initial=1)):
        one = np.flatnonzero(reach > step)
        one = one[unit[one] != unit[one + step]]
        yield index[one], index[one + step]


def _links_by_time(
    entries: pd.DataFrame, picks: pd.DataFrame, within_s: float, within_km: float | None
) -> pd.DataFrame:
    one, other = np.hstack([np.zeros((2, 0), int), *map(np.array, _overlaps(entries, within_s))])
    a, b = entries.iloc[one].reset_index(), entries.iloc[other].reset_index()
    links = pd.DataFrame({"one": one, "other": other, "rank": 1})
    links["cost"] = (a["early_s"] + a["late_s"] - b["early_s"] - b["late_s"]).abs() / 2
    guessed = a["time_s"].isna() | b["time_s"].isna()
    lag_s = _shared_lag_s(links[guessed], picks).reindex(links.index)
    links.loc[guessed, "rank"] = np.where(lag_s[guessed].notna(), 2, 3)
    links["cost"] = lag_s.fillna(links["cost"])
    keep = ~(lag_s > within_s)
    if within_km is not None:
        places = (frame[name].to_numpy() for frame in (a, b) for name in ("latitude", "longitude"))
        keep &= ~(distance_azimuth(*places)[0] > 1000 * within_km)
    return links[keep]


def _shared_lag_s(links: pd.DataFrame, picks: pd.DataFrame) -> pd.Series:
    """For each link, the median difference of the picks that both entries have at one station."""
    picks = picks[picks["entry"].isin(links[["one", "other"]].to_numpy().ravel())]
    times = picks.groupby(["entry", "station", "phase"])["time_s"].min().reset_index()
    pairs = links[["one", "other"]].rename_axis("link").reset_index().merge(times, left_on="one", right_on="entry")
    pairs = pairs.merge(times, left_on=["other", "station", "phase"], right_on=["entry", "station", "phase"])
    return (pairs["time_s_x"] - pairs["time_s_y"]).abs().groupby(pairs["link"]).median()


def _events(entries: pd.DataFrame) -> pd.DataFrame:
    """A row for each group, indexed by it."""
    groups = entries.groupby("group")
    events = groups.first().drop(columns=["unit", "picked", "early_s", "late_s"])
    # An origin is taken whole, from the first bulletin that has a place for it.
    best = entries.assign(unplaced=entries["latitude"].isna(), untimed=entries["time_s"].isna())
    best = best.sort_values(["unplaced", "untimed"], kind="stable").drop_duplicates("group").set_index("group")
    events[ORIGIN] = best[ORIGIN]
    events["first_pick_s"] = groups["first_pick_s"].min()
    for name in events.columns[[pd.api.types.is_string_dtype(events[name]) for name in events]]:
        events[name] = events[name].fillna("")
    _rename_clashes(events)
    shared: dict[int, tuple[dict[str, Any], dict[str, Any]]] = {}
    together = entries[entries.duplicated("group", keep=False)]
    for group, source, event_id in together[["group", "source", "event_id"]].to_numpy():
        sources, ids = shared.setdefault(group, ({}, {}))
        sources[source] = ids[event_id] = None
    events["source"] = pd.Series({key: "+".join(each[0]) for key, each in shared.items()}, dtype="str").combine_first(
        events["source"]
    )
    aliases = {key: " ".join(list(each[1])[1:]) for key, each in shared.items()}
    events["aliases"] = pd.Series(aliases, dtype="str").reindex(events.index).fillna("")
    far = events[(events["first_pick_s"] - events["time_s"]).abs() > 10 * _SAME_ID_S]
    if len(far):
        hours = (far["first_pick_s"] - far["time_s"]).iloc[0] / 3600
        warn(
            "origin_far_from_picks",
            f"The picks of {len(far)} events are far from their origin times ({far['event_id'].iloc[0]}: by "
            f"{hours:+.2f} h). Check that the files keep the same time zone.",
            ["time_zone"],
            level="doubt",
        )
    return events


def _rename_clashes(events: pd.DataFrame) -> None:
    """Different earthquakes with one id: the first keeps it, and the others add their bulletin's name."""
    clash = events.duplicated("event_id")
    if not clash.any():
        return
    events.loc[clash, "event_id"] = events["source"] + "-" + events["event_id"]
    while (again := events.duplicated("event_id")).any():
        events.loc[again, "event_id"] += "-" + (events.groupby("event_id").cumcount() + 1).astype(str)
    example = events.loc[clash, "event_id"].iloc[0]
    warn(
        "event_id_reused",
        f"{clash.sum()} events have the id of another earthquake in another file, and are renamed ({example}).",
        sorted(set(events.loc[clash, "source"])),
    )
