"""Differential times as they are stored, with each name once, and as the tables that users and `relocate` get."""

import numpy as np
import pandas as pd
import xarray as xr

from seismake.seismicity._location.arrays import numbers
from seismake.seismicity._location.sensors import SENSOR_COLUMNS

#: What the findings of the relocation call these times, beside the files of others.
_SOURCE = "the records"
_NAMES = ["station", "phase", "network", "site"]
#: The columns of `differential_times.csv`.
USER_COLUMNS = ["event_id_1", "event_id_2", "station", "phase", "dt_s", "correlation", "sigma_s", "network"]


def stored_times(columns: dict[str, np.ndarray], ids: np.ndarray, slots: pd.DataFrame) -> xr.Dataset:
    """`event_1` and `event_2` count along the `ids`, and `slot` along the `slots`: the waves at each site.

    `dt_s` is the earlier event's travel time less the later one's.
    """
    variables = {name: ("time", values) for name, values in columns.items()}
    variables |= {name: ("site_wave", slots[name].to_numpy(str if name in _NAMES else float)) for name in slots}
    return xr.Dataset(variables | {"event_id": ("event", ids.astype(str))})


def times_table(times: xr.Dataset) -> pd.DataFrame:
    """With the `USER_COLUMNS`, the `site` and its position."""
    values = {str(name): variable.to_numpy() for name, variable in times.items()}
    ids, slot = pd.Categorical(values["event_id"]), values["slot"]
    columns = {f"event_id_{end}": ids[values[f"event_{end}"]] for end in "12"}
    columns |= {name: pd.Categorical(values[name])[slot] for name in _NAMES}
    columns |= {name: values[name].astype(float) for name in ("dt_s", "correlation", "sigma_s")}
    return pd.DataFrame(columns | {name: values[name][slot] for name in SENSOR_COLUMNS}, copy=False)


def for_relocation(times: xr.Dataset, catalog: pd.DataFrame, uncertainty_s: float) -> pd.DataFrame:
    """The times as `relocate` takes them: from the given origins, and with a weight of 1 for `uncertainty_s`."""
    moved_s = pd.Series(numbers(catalog, "time_s") - numbers(catalog, "given_time_s"), catalog["event_id"])
    early_s, table = np.nan_to_num(moved_s.reindex(times["event_id"].to_numpy())), times_table(times)
    return table[["event_id_1", "event_id_2", "phase", *SENSOR_COLUMNS]].assign(
        station=table["site"],
        dt_s=table["dt_s"] + early_s[times["event_1"]] - early_s[times["event_2"]],
        weight=uncertainty_s / table["sigma_s"],
        file=_SOURCE,
    )
