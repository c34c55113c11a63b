"""Events found in records, tied to those that a catalogue already lists."""

import pandas as pd

from seismake.seismicity._catalog.merge import ORIGIN, merge
from seismake.seismicity._catalog.settings import MergeSettings
from seismake.seismicity._location.hypocentres import locate_events
from seismake.seismicity._location.settings import HypocentreSettings


def with_known_events(
    picks: pd.DataFrame,
    known: pd.DataFrame,
    layers: pd.DataFrame | None,
    locating: HypocentreSettings,
    merging: MergeSettings,
) -> pd.DataFrame:
    """The picks, in which an event that is known has the known one's id."""
    if known.empty or layers is None:
        return picks
    ids = _known_ids(locate_events(picks, None, layers, locating)[0], known, merging)
    return picks.assign(event_id=picks["event_id"].replace(ids))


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
