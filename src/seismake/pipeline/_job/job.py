"""What a rule's script works with: its settings, its inputs, and outputs that appear whole or not at all."""

from __future__ import annotations

import functools
import hashlib
import json
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from seismake import __version__
from seismake._core.encoding import decode, for_people
from seismake._core.findings import ATTRIBUTE, Finding, findings_of, to_text
from seismake._core.layout import WORKFLOW
from seismake._core.plan_file import PlanFile, RuleFile, RuleSettings

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from seismake._core.usage import Use
    from seismake.report._page import Page

Part = TypeVar("Part", bound=PlanFile)
Settings = TypeVar("Settings", bound=RuleSettings)

#: A fault that comes back every day of a year must not bury the other findings.
_MAX_FINDINGS_OF_A_CODE = 50


class Job:
    """One run of one rule. Inputs and outputs go by their names in the rule file.

    Scripts import what reads records, tables or pages themselves, so that a rule's code hash covers only what it uses.
    """

    def __init__(
        self,
        description: dict[str, Any],
        staging: Path,
        made_from: str,
        is_unchanged: Callable[[str], bool],
        findings: list[Finding],
    ) -> None:
        self.wildcards: dict[str, str] = description["wildcards"]
        self._inputs: dict[str, list[str]] = description["input"]
        self._outputs: dict[str, list[str]] = description["output"]
        self._staging = staging
        self._own_findings = findings
        self._inherited_findings: dict[Finding, None] = {}
        #: Where each output lies until the job has ended well.
        self.staged: dict[str, Path] = {}
        self.kept: set[str] = set()
        #: The hash of all the inputs, and whether a file is as this job's last run left it.
        self._made_from, self._is_unchanged = made_from, is_unchanged
        # Tables stay unread, which spares a job that has no use for them the import of pandas.
        self._planned = RuleFile.model_validate(decode(self.input("plan").read_bytes(), tables=False))
        self.script = WORKFLOW / self._planned.script

    def plan(self, model: type[Settings]) -> Settings:
        """The settings that the planner gave this rule."""
        return model.model_validate(self.part("plan", RuleFile).settings)

    def has(self, name: str) -> bool:
        """Whether the rule has an input of this name, and it is not an empty list."""
        return bool(self._inputs.get(name))

    def inputs(self, name: str) -> list[Path]:
        return [Path(path) for path in self._inputs.get(name, [])]

    def input(self, name: str) -> Path:
        (path,) = self.inputs(name)
        return path

    def part(self, name: str | Path, model: type[Part]) -> Part:
        """What the planner made with `Study.part`: the input of this name, or one of the paths from `inputs`."""
        return model.from_bytes((self.input(name) if isinstance(name, str) else name).read_bytes())

    def read(self, source: str | Path) -> xr.Dataset:
        """The NetCDF product that is the input of this name, or at one of the paths from `inputs`."""
        from seismake.formats._products.netcdf import read_product

        return self._unstamped(read_product(self.input(source) if isinstance(source, str) else source))

    def open(self, source: str | Path) -> xr.Dataset:
        """Like `read`, for a large product: it is read where it is indexed, and complex values stay in two parts."""
        from seismake.formats._products.netcdf import open_product

        return self._unstamped(open_product(self.input(source) if isinstance(source, str) else source))

    def read_each(self, name: str) -> Iterator[xr.Dataset]:
        """The products of a list of inputs, one at a time."""
        return map(self.read, self.inputs(name))

    def read_frame(self, source: str | Path) -> pd.DataFrame:
        """A product that was written from a frame."""
        from seismake.formats._products.netcdf import to_frame

        dataset = self.read(source)
        return to_frame(dataset, str(next(iter(dataset.dims))))

    def output(self, name: str) -> Path:
        """The path to write an output to."""
        (path,) = self._outputs[name]
        return self._stage(path)

    def extra(self, name: str) -> Path:
        """Where to write a file that the rule does not list, such as a figure; `name` counts from its first output."""
        return self._stage(self._beside(name))

    def previous(self, name: str) -> Path | None:
        """An extra file that is still as this job's last run left it. It is deleted unless it is kept or written."""
        path = Path(self._beside(name))
        return path if self._is_unchanged(str(path)) else None

    def keep(self, name: str) -> None:
        """Let a `previous` file stand."""
        self.kept.add(self._beside(name))

    @functools.cached_property
    def recipe(self) -> str:
        """A hash of this rule's code, packages and settings: `previous` files made with another are of no use."""
        return hashlib.sha256(self.input("plan").read_bytes()).hexdigest()[:20]

    def write(self, name: str | Path, product: xr.Dataset | pd.DataFrame, dimension: str = "row") -> None:
        """Write an output, or a path from `extra`, as a NetCDF product. A frame's rows lie along `dimension`."""
        import xarray as xr

        from seismake.formats._products.netcdf import to_dataset, write_product

        dataset = product if isinstance(product, xr.Dataset) else to_dataset(product, dimension)
        write_product(dataset, self.output(name) if isinstance(name, str) else name, self.stamp())

    @property
    def findings(self) -> list[Finding]:
        """In the order of the steps: the planner's, those of the products that this job has read, and its own."""
        counts: Counter[tuple[str, str]] = Counter()
        kept = []
        for finding in dict.fromkeys([*self._planned.findings, *self._inherited_findings, *self._own_findings]):
            counts[finding.code, finding.level] += 1
            if counts[finding.code, finding.level] <= _MAX_FINDINGS_OF_A_CODE:
                kept.append(finding)
        return kept

    def stamp(self) -> dict[str, str]:
        """The attributes that say what made a product, with the findings so far."""
        return {
            "rule": self.script.stem,
            "made_from": self._made_from,
            "code_hash": self._planned.code,
            "packages": json.dumps({"seismake": __version__} | self._planned.packages),
            "settings": json.dumps(self._planned.settings),
            ATTRIBUTE: to_text(self.findings),
        }

    @property
    def sensors(self) -> list[str]:
        """For a report, the sensors that the study was given."""
        return list(self._planned.sensors)

    def publish(self, page: Page, summary: dict[str, Any], sensors: Mapping[str, Use]) -> None:
        """Write the outputs `report` and `summary`, and the figures. Both get the verdict and the findings.

        `sensors` says what the measurements made of each. One that is not in it does not count as used.
        """
        page.account_for(self._planned.sensors, sensors, self.findings)
        findings = self.findings
        for name, content in page.files.items():
            self.extra(name).write_bytes(content)
        self.output("report").write_bytes(page.render(findings).encode(errors="replace"))
        self.output("summary").write_bytes(for_people(page.summary(summary, findings)))

    def _beside(self, name: str) -> str:
        if ".." in Path(name).parts or Path(name).is_absolute():
            raise ValueError(f"{name} leads out of the study's folder")
        return str(Path(next(iter(self._outputs.values()))[0]).parent / name)

    def _stage(self, path: str) -> Path:
        return self.staged.setdefault(path, self._staging / f"{len(self.staged)}-{Path(path).name}")

    def _unstamped(self, dataset: xr.Dataset) -> xr.Dataset:
        self._inherited_findings |= dict.fromkeys(findings_of(dataset))
        for key in ("rule", "made_from", "code_hash", "packages", "settings", "format_version", ATTRIBUTE):
            dataset.attrs.pop(key, None)
        return dataset
