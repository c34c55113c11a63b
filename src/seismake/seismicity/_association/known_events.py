"""Events found in records, tied to those that a catalogue already lists."""

import pandas as pd

from seismake.seismicity._catalog.merge import ORIGIN, merge
from seismake.seismicity._catalog.settings import MergeSettings
from seismake.seismicity._location.hypocentres import locate_events
from seismake.seismicity._location.settings import HypocentreSettings


def with_known_events(
    found: pd.DataFrame,
    picks: pd.DataFrame,
    known: pd.DataFrame,
    layers: pd.DataFrame | None,
    locating: HypocentreSettings,
    merging: MergeSettings,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One list of the events found and known, and the picks. An event in both takes the known one's id and origin."""
    if known.empty:
        return found, picks
    ids = {} if layers is None else _known_ids(locate_events(picks, None, layers, locating)[0], known, merging)
    found, picks = (
        frame.assign(event_id=[ids.get(name, name) for name in frame["event_id"]]) for frame in (found, picks)
    )
    return known.merge(found[["event_id", *found.columns.difference(known.columns)]], "outer", "event_id"), picks


def _known_ids(found: pd.DataFrame, known: pd.DataFrame, settings: MergeSettings) -> dict[str, str]:
    """By origin time and place alone: the events are merged under their row numbers."""
    numbered = {
        name: (
            frame[ORIGIN].assign(event_id=[f"{name}{row}" for row in range(len(frame))]).dropna(subset="time_s"),
            None,
        )
        for name, frame in {"k": known, "f": found}.items()
    }
    events, _ = merge(numbered, settings.within_s, settings.within_km)
    pairs = events.loc[events["aliases"] != "", ["aliases", "event_id"]].to_numpy()
    return {found["event_id"].iloc[int(own[1:])]: known["event_id"].iloc[int(other[1:])] for own, other in pairs}
