"""A seismicity study's bulletins, stations and models, read and checked against each other."""

import os
import re
from pathlib import Path

import numpy as np
import pandas as pd

from seismake._archive.records import is_excluded
from seismake._core.errors import InputError
from seismake._core.findings import Level, findings_of, warn
from seismake._core.names import some
from seismake._core.time import iso
from seismake._core.usage import Use
from seismake.campaign._planning.inputs import EXCLUDED
from seismake.campaign._planning.study import Study
from seismake.earth._coordinates import Projection
from seismake.earth._solid_layers import seismic_layers
from seismake.formats._bulletins.hypodd import read_differential_times
from seismake.formats._bulletins.reader import read_bulletins, read_events
from seismake.formats._tables.layers import read_layers_below
from seismake.seismicity._catalog.merge import Tables, merge
from seismake.seismicity._location.coordinate_mistakes import likely_mistake, nearest_km
from seismake.seismicity._location.sensors import CODES, Match, codes_of, match_picks, place_picks
from seismake.seismicity._location.settings import FLAT_EARTH_KM
from seismake.seismicity._settings import SeismicityStudy

Seismicity = Study[SeismicityStudy]

#: From wet soil to the upper mantle. A half-space outside this was given in another unit.
_VP_RANGE_KM_S = (0.1, 15.0)
_TELL_APART = "Give the picks their network, location or channel codes, or the station table start and end"
_MATCH_FINDINGS: dict[Match, tuple[str, Level, str]] = {
    Match.UNLISTED: ("position_missing", "warning", "{} picks locate nothing, as their stations are not listed: {}."),
    Match.TWO_PLACES: (
        "position_missing",
        "warning",
        f"{{}} picks locate nothing, as their stations are listed at several places: {{}}. {_TELL_APART}.",
    ),
    Match.TWO_DEPTHS: (
        "sensor_assumed",
        "doubt",
        "{} picks are taken to be from the shallowest of their station's sensors, which lie at several depths: {}. "
        "Give the picks their location or channel codes.",
    ),
    Match.OTHER_LOCATION: (
        "sensor_assumed",
        "warning",
        "{} picks have a location code that is not listed, and are placed at their station's other sensor: {}.",
    ),
    Match.OUTSIDE_EPOCHS: (
        "records_outside_epochs",
        "warning",
        "{} picks lie outside the start and end of their stations, which are taken to have stayed in place: {}.",
    ),
}


def models_of(study: Seismicity) -> dict[str, pd.DataFrame]:
    """The study's models by name, the one that makes the catalogue first."""
    given = study.settings.model
    if not isinstance(given, dict):
        listed = [] if given is None else given if isinstance(given, list) else [given]
        given = dict(zip(_short_names([str(model) for model in listed]), listed, strict=True))
    return {name: _layers(study, model) for name, model in given.items()}


def _short_names(texts: list[str]) -> list[str]:
    """Files' names without their folders, unless that makes two the same."""
    names = [Path(text).name or text for text in texts]
    return [name if names.count(name) == 1 else text for name, text in zip(names, texts, strict=True)]


def _distinct_names(paths: list[Path]) -> list[str]:
    """Files' names, with the folders that differ where two are the same."""
    common = os.path.commonpath([path.absolute().parent for path in paths])
    return _short_names([path.absolute().relative_to(common).as_posix() for path in paths])


def _layers(study: Seismicity, model: str | float) -> pd.DataFrame:
    if isinstance(model, str) and not re.fullmatch(r"-?[0-9]+([.,][0-9]*)?", model):
        path = study.file(model, "model")
        try:
            return seismic_layers(read_layers_below(path, "sea level"), study.settings.vp_vs)
        except InputError as error:
            raise error.within(path, "") from None
    vp_km_s = float(str(model).replace(",", "."))
    if not _VP_RANGE_KM_S[0] <= vp_km_s <= _VP_RANGE_KM_S[1]:
        raise study.error(f"{vp_km_s:g} is no rock's Vp in km/s", "model", hint="Give a number such as 5.9, or a file")
    return seismic_layers(vp_km_s, study.settings.vp_vs)


def stations_of(study: Seismicity) -> tuple[pd.DataFrame | None, Projection | None]:
    """The station table, with latitudes and longitudes; and, if those come from `x_m` and `y_m`, the grid."""
    stations, origin = study.stations(), study.settings.grid_origin
    if stations is None:
        return None, None
    # The sign of z changes nothing in an array's distances, but it does in travel times.
    if guessed := [each for each in findings_of(stations) if each.code == "vertical_assumed"]:
        cause = f"the column z of {guessed[0].subjects[0]} could count up or down"
        raise study.error(cause, "stations", hint="Call it elevation_m, or depth_m if it counts down from the ground")
    on_grid = stations["latitude"].isna() & stations["x_m"].notna()
    if not on_grid.any():
        return stations, None
    if origin is None and stations["latitude"].notna().any():
        cause = "some stations have only x_m and y_m, and others latitude and longitude"
        raise study.error(cause, "stations", hint="Add `grid_origin: {latitude: ..., longitude: ...}`")
    if origin is None:
        message = (
            "The stations have only x_m and y_m, so read the epicentres in the columns x_m and y_m. Latitudes and "
            "longitudes count from 0°N 0°E until `grid_origin` says where the grid lies."
        )
        warn("grid_origin_missing", message, ["grid_origin"])
    grid = Projection(origin.latitude, origin.longitude) if origin else Projection(0.0, 0.0)
    x_m, y_m = stations.loc[on_grid, ["x_m", "y_m"]].to_numpy().T
    if np.hypot(x_m, y_m).min() > 1000 * FLAT_EARTH_KM:
        cause = (
            f"x_m and y_m lie over {FLAT_EARTH_KM} km from their origin, as in a national grid, where distances distort"
        )
        raise study.error(cause, "stations", hint="Give latitude and longitude, or count x_m and y_m from the site")
    stations.loc[on_grid, ["latitude", "longitude"]] = np.column_stack(grid.to_degrees(x_m, y_m))
    return stations, grid


def bulletin_of(study: Seismicity) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The events and picks of all bulletins, merged, within `start` and `end` and without `exclude`."""
    settings, bulletins = study.settings, dict[str, Tables]()
    if settings.events:
        lists = [read_events(path, settings.time_zone) for path in study.files(settings.events, "events")]
        bulletins["events"] = pd.concat([each.assign(file=file) for file, each in enumerate(lists)]), None
    for name, texts in _named_bulletins(study).items():
        tables = read_bulletins(study.files(texts, "picks"), settings.time_zone)
        bulletins[f"{name} (picks)" if name in bulletins else name] = tables
    events, picks = merge(bulletins, settings.merge.within_s, settings.merge.within_km)
    if len(bulletins) > 1:
        study.found(f"{events['source'].str.contains('+', regex=False).sum()} events are in more than one source")
    _note_stations(study, picks, Use(False, EXCLUDED))
    _note_stations(
        study, picks := _without_excluded(study, picks), Use(False, "its picks lie outside `start` and `end`")
    )
    events, picks = _within_span(study, events, picks)
    _note_stations(study, picks, Use(True))
    return events, picks


def _note_stations(study: Seismicity, picks: pd.DataFrame, use: Use) -> None:
    """What becomes of these picks' stations, unless a later note says otherwise."""
    study.inputs.picked |= dict.fromkeys(_names(picks), use)


def _named_bulletins(study: Seismicity) -> dict[str, list[str]]:
    """Each entry of a plain list is a bulletin, named by its file if there are several."""
    given = study.settings.picks or []
    if isinstance(given, dict):
        return given
    names = ["picks"] if len(given) == 1 else _short_names(given)
    return {name: [text] for name, text in zip(names, given, strict=True)}


def _without_excluded(study: Seismicity, picks: pd.DataFrame) -> pd.DataFrame:
    if not study.settings.exclude or picks.empty:
        return picks
    kept, unused = np.ones(len(picks), bool), set(study.settings.exclude)
    for codes, rows in codes_of(picks).groupby(CODES).indices.items():
        patterns = {pattern for pattern in study.settings.exclude if is_excluded(".".join(codes), [pattern])}
        kept[rows], unused = not patterns, unused - patterns
    if unused:
        warn("exclude_unmatched", f"exclude: no pick is at {some(unused)}.", sorted(unused))
    if not kept.any():
        raise study.error("every pick is excluded", "exclude", hint="Exclude fewer")
    return picks[kept]


def when_s(events: pd.DataFrame) -> np.ndarray:
    """Each event's origin time as given, or else its first pick."""
    return events["time_s"].fillna(events["first_pick_s"]).to_numpy(float)


def _within_span(study: Seismicity, events: pd.DataFrame, picks: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """An event is taken or left whole, by its time."""
    start_s, end_s = study.span_s()
    time_s = np.r_[when_s(events), picks["time_s"]]
    inside = ~((time_s < start_s) | (time_s >= end_s))
    kept = events[inside[: len(events)]]
    taken = np.where(picks["event_id"] == "", inside[len(events) :], picks["event_id"].isin(kept["event_id"]))
    if len(time_s) and kept.empty and not taken.any() and (study.settings.picks or not study.settings.waveforms):
        first, last = iso(np.nanmin(time_s)), iso(np.nanmax(time_s))
        cause = f"nothing lies between start and end: the times run from {first} to {last} UTC"
        raise study.error(cause, "start" if study.settings.start else "end", hint="Give start and end in UTC")
    return kept, picks if taken.all() else picks[taken]


def check_stations(study: Seismicity, events: pd.DataFrame, picks: pd.DataFrame, stations: pd.DataFrame) -> None:
    """Tell of picks whose sensor is not clear, and refuse stations that cannot be those of the events."""
    places, matches = match_picks(picks, stations)
    placed = np.isfinite(places[:, 0])
    if not placed.any() and study.settings.locate:
        if (ambiguous := matches == Match.TWO_PLACES).any():
            cause = f"no pick has one position: the list has {some(_names(picks[ambiguous]))} at several places"
            raise study.error(cause, "stations", hint=_TELL_APART)
        picked, listed = some(_names(picks)), some(_names(stations))
        cause = f"no pick is at a listed station: the picks name {picked}, and the list {listed}"
        raise study.error(cause, "stations", hint="Use the same network and station codes in both")
    for match, (code, level, message) in _MATCH_FINDINGS.items():
        if count := int((matches == match).sum()):
            names = _names(picks[matches == match])
            warn(code, message.format(count, some(names)), names, level)
    origins = events[["latitude", "longitude"]].dropna()
    if placed.any() and len(origins):
        middle = origins.iloc[np.argsort(origins["latitude"].to_numpy())[len(origins) // 2]]
        _check_distance(study, *middle, *pd.DataFrame(places[placed, :2]).drop_duplicates().to_numpy().T)


def _names(frame: pd.DataFrame) -> list[str]:
    """The stations of some picks or rows, as `NET.STA` or `STA`."""
    codes = codes_of(frame)[["network", "station"]].drop_duplicates()
    return sorted((codes["network"] + "." + codes["station"]).str.lstrip("."))


def _check_distance(study: Seismicity, latitude: float, longitude: float, north: np.ndarray, east: np.ndarray) -> None:
    if (distance_km := nearest_km(latitude, longitude, north, east)) < FLAT_EARTH_KM:
        return
    apart = f"the given origins lie {distance_km:.0f} km from the nearest station"
    if mistake := likely_mistake(latitude, longitude, north, east):
        raise study.error(f"{apart}: {mistake}", "stations", hint="Correct the stations or the origins")
    warn("origins_far_from_stations", f"{apart.capitalize()}, too far for flat layers.", ["stations"], level="doubt")


def differential_times_of(
    study: Seismicity, texts: list[str], events: pd.DataFrame, stations: pd.DataFrame | None
) -> pd.DataFrame:
    """The correlation times that name this study's events and stations, under the events' merged ids."""
    key = "relocate", "differential_times"
    paths = study.files(texts, *key)
    files = zip(paths, _distinct_names(paths), strict=True)
    times = pd.concat([read_differential_times(path).assign(file=name) for path, name in files], ignore_index=True)
    dated = events[events["time_s"].notna()]
    ids = {alias: name for name, aliases in dated[["event_id", "aliases"]].to_numpy() for alias in aliases.split()}
    ids |= {name: name for name in dated["event_id"]}
    times = times.assign(**{name: times[name].map(ids) for name in ("event_id_1", "event_id_2")})
    usable = times[["event_id_1", "event_id_2"]].notna().all(axis=1)
    if stations is None or not usable.any():
        cause = "no differential time names two events whose origin times are given, and such times count from those"
        raise study.error(
            cause, *key, hint="Give `stations`, and the bulletin or `events` that the times were made with"
        )
    times["time_s"] = times["event_id_1"].map(dated.set_index("event_id")["time_s"])
    times = place_picks(times, stations).drop(columns="time_s")
    usable &= times["station_latitude"].notna()
    if not usable.all():
        message = (
            f"{(~usable).sum()} of {len(times)} differential times name an unknown event or station, and are left out."
        )
        warn("differential_times_unmatched", message, [".".join(key)])
    study.found(f"{usable.sum()} differential times from cross-correlation")
    return times[usable]
