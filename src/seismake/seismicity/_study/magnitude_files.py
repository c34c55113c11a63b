"""The files from which magnitudes can be audited."""

from seismake.formats._tables.writer import write_table
from seismake.pipeline._job.job import Job
from seismake.seismicity._magnitude.events import STATION_COLUMNS, Magnitudes

_DECIMALS = {"distance_km": 3, "hypocentral_km": 3, "magnitude": 3, "correction": 3, "residual": 3, "snr": 1}


def write_magnitudes(job: Job, found: Magnitudes) -> None:
    """`station_magnitudes.csv` has one row for an event at a site, on the event's own scale. The rest lie beside it."""
    rows = found.stations
    job.write("station_magnitudes", rows, "reading")
    job.write("magnitude_corrections", found.corrections, "correction_row")
    job.write("spectra", found.spectra)
    write_table(rows.loc[rows["preferred"], STATION_COLUMNS], job.output("station_table"), _DECIMALS)
    if not rows["preferred"].all():
        write_table(rows.loc[~rows["preferred"], STATION_COLUMNS], job.extra("other_station_magnitudes.csv"), _DECIMALS)
    if len(found.corrections):
        write_table(found.corrections, job.extra("magnitude_corrections.csv"))
