"""What a study's folder came from: its campaign, its files and its records. A run that would lose them says so."""

import os
from collections import Counter
from pathlib import Path
from typing import Any

from seismake._core.atomic import read_json, write_if_changed
from seismake._core.encoding import encode
from seismake._core.errors import InputError
from seismake._core.names import some
from seismake.campaign._load import Campaign, load_campaign
from seismake.campaign._planning.study import Study
from seismake.pipeline._job.receipts import digest_of
from seismake.pipeline._layout import origin_file

#: Dropping a bad station or a day of a week is routine; dropping more may be an accident.
_MAX_UNREMARKED_LOSS = 0.2


class Origin:
    """That of one study, as the last run that finished it left it. Files go by their path from the campaign file."""

    def __init__(self, campaign: Campaign, results: Path, label: str) -> None:
        self._campaign, self._results, self._label = campaign, results, label
        self._folder = campaign.path.absolute().parent
        self._stored: dict[str, Any] = read_json(results / origin_file(label)) or {}

    def other_campaign(self) -> Path | None:
        """The campaign file that made the folder, if it is another and still has this study.

        So a campaign that was renamed or moved keeps its results, and so does a copy of both together.
        """
        places = [self._results.resolve() / place for place in self._stored.get("campaign", [])]
        if any(place.resolve() == self._campaign.path.resolve() for place in places):
            return None
        return next((place.resolve() for place in places if self._has_study(place)), None)

    def is_in_view(self) -> bool:
        """Whether every file that the results came from can still be read."""
        return all(os.access(self._place(path), os.R_OK) for paths in self._files.values() for path in paths)

    def check(self, study: Study[Any]) -> None:
        """Raise if a run of today's plan would replace another campaign's results, or drop what it cannot see."""
        if (other := self.other_campaign()) and self._stored["plan"] != _plan_digest(study):
            hint = "Rename the study, choose another folder with --results, or overwrite those results with --replace"
            raise study.error(f"{self._results / self._label} holds the study of this name from {other}", hint=hint)
        for text, paths in study.matches.items():
            unread = {*self._files.get(text, [])} - {study.shown(p) for p in paths if p not in study.inputs.problems}
            for path in sorted(unread):
                if cause := self._hidden(path):
                    hint = (
                        "Mount the disk or mend the rights; nothing was changed. If it is gone for good, add --replace"
                    )
                    raise study.error(f"the results rest on {path}, but {cause}", hint=hint)

    def loss(self, study: Study[Any]) -> str | None:
        """A notice if today's plan lacks a large share of the records that the results rest on."""
        before = Counter(self._stored.get("recorded_s", {}))
        lost = before - Counter(study.inputs.recorded_s)
        if lost.total() <= _MAX_UNREMARKED_LOSS * before.total():
            return None
        return (
            f"{self._label} would drop {lost.total() / before.total():.0%} of its records, of {some(sorted(lost))}. "
            "If that is not meant, press Ctrl-C: no day's products are deleted until the study is finished."
        )

    def claim(self, study: Study[Any]) -> None:
        """Before any job runs: the folder is this campaign's now, and what it rests on is not yet forgotten."""
        self._write(self._stored | self._owner(study) if self._stored else self._describe(study))

    def record(self, study: Study[Any]) -> None:
        """The study is finished."""
        self._write(self._describe(study))

    @property
    def _files(self) -> dict[str, list[str]]:
        return self._stored.get("files", {})

    def _place(self, name: str | Path) -> Path:
        return Path(os.path.normpath(self._folder / name))

    def _write(self, origin: dict[str, Any]) -> None:
        write_if_changed(self._results / origin_file(self._label), encode(origin))
        self._stored = origin

    def _owner(self, study: Study[Any]) -> dict[str, Any]:
        path = self._campaign.path.resolve()
        return {"campaign": [os.path.relpath(path, self._results.resolve()), str(path)], "plan": _plan_digest(study)}

    def _describe(self, study: Study[Any]) -> dict[str, Any]:
        read = study.input_hashes()
        files = {
            text: [name for name in map(study.shown, paths) if name in read] for text, paths in study.matches.items()
        }
        inner = {name.rpartition("/")[0] for names in files.values() for name in names}
        folders = {str(folder) for name in inner for folder in (Path(name), *Path(name).parents)}
        return self._owner(study) | {
            "files": files,
            "mounts": sorted(folder for folder in folders if os.path.ismount(self._place(folder))),
            "recorded_s": study.inputs.recorded_s,
        }

    def _has_study(self, path: Path) -> bool:
        try:
            return tuple(self._label.split("/")) in load_campaign(path, self._campaign.sections).studies
        except InputError:
            return path.is_file()

    def _hidden(self, name: str) -> str | None:
        """Why a file cannot be seen, unless it was deleted."""
        for part in (Path(name), *Path(name).parents):
            path = self._place(part)
            try:
                if part == Path(name):
                    with path.open("rb") as file:
                        file.read(1)
                    continue
                with os.scandir(path) as entries:
                    is_empty = not any(entries)
            except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
                if path.is_symlink():
                    return f"the link {part} leads nowhere"
                is_empty = True
            except OSError as error:
                return f"{part} cannot be read ({error.strerror})"
            if is_empty and str(part) in self._stored["mounts"] and not os.path.ismount(path):
                return f"no disk is mounted at {part}"
            if is_empty and path.is_symlink():
                return f"the link {part} leads to an empty folder"
        return None


def _plan_digest(study: Study[Any]) -> str:
    return digest_of(b"".join(content for path, content in sorted(study.plan.items()) if path.endswith(".json")))
