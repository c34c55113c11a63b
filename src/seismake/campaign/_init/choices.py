"""Which of a folder's files of one kind go together, and which only repeat others."""

from collections.abc import Callable, Hashable, Iterable, Mapping

import numpy as np
import pandas as pd

#: Two tables agree on a station within about 10 m, which allows for minutes of arc with two decimals.
_SAME_PLACE = {"latitude": 1e-4, "longitude": 1e-4, "x_m": 0.01, "y_m": 0.01}
#: A file of which more than this is in the others is a copy of them, maybe in another format or with a few edits.
_MAX_REPEATED_SHARE = 0.5


def completed(
    first: str, tables: Mapping[str, pd.DataFrame], wanted: set[str], inventories: Iterable[str]
) -> list[str]:
    """A station table, and each other that places more of the wanted stations without contradicting those before it.

    An inventory also counts for a further channel of a station that only other inventories have.
    """
    chosen: list[str] = []
    places: dict[str, np.ndarray] = {}
    channels: set[tuple[str, ...]] = set()
    inventories, listed = set(inventories), set[str]()
    for name in dict.fromkeys([first, *tables]):
        rows = tables[name].assign(station=tables[name]["station"].str.upper())
        rows = rows[rows["station"].isin(wanted)]
        own = {str(code): each[list(_SAME_PLACE)].to_numpy()[0] for code, each in rows.groupby("station")}
        own_channels = {*rows[~rows["station"].isin(listed)].set_index(["station", "location", "channel"]).index}
        adds = own.keys() - places.keys() or (name in inventories and own_channels - channels)
        if name == first or (adds and all(_agree(place, places.get(code, place)) for code, place in own.items())):
            chosen.append(name)
            places, channels = own | places, channels | own_channels
            listed |= set() if name in inventories else own.keys()
    return chosen


def _agree(one: np.ndarray, other: np.ndarray) -> bool:
    return bool(np.isclose(one, other, rtol=0, atol=list(_SAME_PLACE.values()), equal_nan=True).all())


def without_copies(tables: Mapping[str, pd.DataFrame], keys: Callable[[pd.DataFrame], Iterable[Hashable]]) -> list[str]:
    """The files, in their order, but for those whose rows' `keys` are mostly in the ones before."""
    if len(tables) < 2:
        return list(tables)
    kept, seen = [], set[Hashable]()
    for name, table in tables.items():
        own = set(keys(table))
        if len(own & seen) <= _MAX_REPEATED_SHARE * len(own):
            kept.append(name)
            seen |= own
    return kept
