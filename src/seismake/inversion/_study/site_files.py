"""The files of a site that an engineer hands in, or hands on to the next program."""

import pandas as pd
import xarray as xr

from seismake.formats._tables.geopsy import models_text
from seismake.formats._tables.writer import table_bytes
from seismake.inversion._results.ensemble import best_model, summary
from seismake.inversion._results.response import amplification_table, suite_models, suite_table


def site_files(ensemble: xr.Dataset) -> dict[str, bytes]:
    """By their path in the study's folder. Models that do not fit, or that show only the prior, are not handed on."""
    found = summary(ensemble)
    files = {"vs_averages.csv": table_bytes(pd.DataFrame(found["vs_averages"]))}
    if found["resolved_depth_m"] is None:
        return files
    suite = suite_models(ensemble)
    return files | {
        "amplification.csv": table_bytes(amplification_table(ensemble)),
        "profile_suite.csv": table_bytes(suite_table(suite)),
        "exchange/geopsy_model.txt": models_text([best_model(ensemble)]).encode(),
        "exchange/geopsy_suite.txt": models_text(suite).encode(),
    }
