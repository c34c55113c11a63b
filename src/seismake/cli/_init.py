"""`seismake init`: say what a folder holds, and write a campaign for it."""

import shlex
from collections.abc import Iterable, Iterator
from pathlib import Path

from seismake._core.errors import InputError
from seismake._core.time import iso
from seismake.campaign._init.deployments import common_folder, deployments
from seismake.campaign._init.draft import Draft, draft_campaign
from seismake.campaign._init.survey import Survey, survey_folder
from seismake.cli._analyses import ANALYSES
from seismake.cli._console import count, reading_files, say
from seismake.formats._tables.writer import write_table

_ROWS = {"picks": "pick", "events": "event", "stations": "position", "layers": "layer", "curve": "point"}
_ROWS |= {"corrections": "correction", "dt.cc": "differential time", "reversals": "reversal", "shots": "row"}
_ROWS |= {"boreholes": "depth", "review": "correction"}


def init(folder: Path) -> None:
    """Write `campaign.yaml` in a folder, with any station table that is to be filled in. Nothing is overwritten."""
    with reading_files() as reading:
        survey = survey_folder(folder, reading)
    for label, text in _contents(survey):
        say(f"{label:<12}{text}")
    draft = draft_campaign(survey, ANALYSES)
    campaign = folder / "campaign.yaml"
    say(f"\n{draft.text}")
    if campaign.exists() or campaign.is_symlink():
        say(f"{campaign} exists, so nothing was written. Above is what it would have held.")
        return
    _write(draft, campaign)
    say(f"Wrote {_some([str(campaign), *draft.blank_tables, *draft.tables], 20)}.")
    if draft.blank_tables:
        say(f"Fill in {', '.join(draft.blank_tables)}: {draft.to_fill_in}.")
    path = shlex.quote(str(campaign))
    say(f"Next: seismake check {path}, then seismake run {path}")


def _write(draft: Draft, campaign: Path) -> None:
    try:
        for name, table in (draft.blank_tables | draft.tables).items():
            write_table(table, campaign.with_name(name))
        with campaign.open("x", encoding="utf-8") as file:
            file.write(draft.text)
    except OSError as error:
        hint = "Save the text above in a folder that you can write to, and put this folder before its paths"
        raise InputError(f"It cannot be written ({error.strerror})", campaign, hint=hint) from None


def _some(names: Iterable[object], max_named: int = 8) -> str:
    texts = [str(name) for name in names]
    return ", ".join(texts[:max_named]) + (f" and {len(texts) - max_named:,} more" if len(texts) > max_named else "")


def _span(start_s: float, end_s: float) -> str:
    return f"{iso(start_s)} to {iso(end_s)} UTC"


def _contents(survey: Survey) -> Iterator[tuple[str, str]]:
    if survey.records.chunks:
        yield from _about_records(survey)
    if survey.shot_files:
        placed = f"{sum(survey.shot_files.values())} with their geometry in the headers"
        yield "gathers", f"{count(len(survey.shot_files), 'file')} of shots, {placed}"
    for kind, unit in _ROWS.items():
        if found := survey.tables[kind]:
            yield kind, _some(f"{name} ({count(len(table), unit)})" for name, table in found.items())
    if survey.responses:
        yield "responses", _some(survey.responses, 3)
    for problem in survey.problems:
        yield "not usable", str(problem)
    if survey.unknown:
        yield "not known", _some(survey.unknown)
    if survey.skipped_folders:
        yield "not read", f"{_some(sorted(survey.skipped_folders))} (by the name, results and not data)"


def _about_records(survey: Survey) -> Iterator[tuple[str, str]]:
    records = survey.records
    codes = [channel_id.split(".") for channel_id in records.ids]
    stations = sorted({f"{network}.{station}".lstrip(".") for network, station, *_ in codes})
    spans = records.spans(gap_s=60)
    yield (
        "records",
        count(len(survey.record_files), "file") + (", of which a sample was read" if survey.sampled else ""),
    )
    yield "  stations", f"{len(stations)}: {_some(stations, 12)}"
    yield "  channels", _some(sorted({code[3] or "(no code)" for code in codes}), 12)
    yield "  rates", f"{_some(f'{rate:g}' for rate in sorted({round(c.rate_hz, 4) for c in records.chunks}))} Hz"
    pieces = f", in {len(spans):,} spans" if len(spans) > 1 and not survey.sampled else ""
    yield "  time", _span(spans[0][0], spans[-1][1]) + pieces
    layouts = deployments(survey)
    if len(layouts) > 1 and all(len(layout.stations) > 2 for layout in layouts):
        for number, layout in enumerate(layouts, 1):
            spans, folder = layout.records.spans(), common_folder(survey, layout.records)
            where = f", in {folder}" if folder else ""
            yield f"  layout {number}", f"{len(layout.stations)} stations, {_span(spans[0][0], spans[-1][1])}{where}"
