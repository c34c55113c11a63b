"""A study's page: the verdict, the answer and the findings, then sections of figures and tables, then the methods."""

from __future__ import annotations

import base64
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from seismake import __version__
from seismake._core.findings import Finding
from seismake._core.usage import Use
from seismake._core.verdict import by_cause, verdict_of
from seismake.report._html import render
from seismake.report._review import Action, Curve, Plot, describe_curves, describe_plot
from seismake.report._sensors import account_for_sensors, sensor_summary
from seismake.report._style import figure_files

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure
    from numpy.typing import ArrayLike

#: A longer table is for its file, not for a page.
_MAX_ROWS = 60


class Headline(NamedTuple):
    """One number of the answer, as text with its unit, and a note such as its band."""

    label: str
    value: str
    note: str = ""


@dataclass
class Page:
    """Everything is plain text, escaped when the page is made. Links count from the study's folder."""

    title: str
    kind: str
    headlines: list[Headline] = field(default_factory=list)
    #: The figures and the tables that are made for the page, by their path in the study's folder.
    files: dict[str, bytes] = field(default_factory=dict)
    #: What the campaign says under the keys that the page's actions change, so that their lines keep it.
    settings: dict[str, Any] = field(default_factory=dict)
    _sections: list[dict[str, Any]] = field(default_factory=list)
    _sensors: dict[str, Use] = field(default_factory=dict)
    _methods: list[str] = field(default_factory=list)
    _references: set[str] = field(default_factory=set)

    def headline(self, label: str, value: str, note: str = "") -> None:
        self.headlines.append(Headline(label, value, note))

    def section(self, heading: str, text: str = "") -> None:
        """Begin a section, with a few words on how to read it."""
        self._sections.append({"heading": heading, "blocks": []})
        if text:
            self.text(text)

    def text(self, text: str) -> None:
        self._add(kind="text", text=text)

    def links(self, text: str, data: str | Iterable[str]) -> None:
        """Point to files that no figure or table shows."""
        self._add(kind="links", caption=text, links=_listed(data))

    def figure(
        self, figure: Figure, name: str, caption: str, data: str | Iterable[str], plots: Iterable[Plot] = ()
    ) -> None:
        """Show a figure, saved as `figures/NAME.png` and `.pdf`, with links to the CSV or NetCDF files behind it.

        `plots` are the panels that show their values on hover, and may be dragged over.
        """
        files = figure_files(figure)
        self.files |= {f"figures/{name}.{kind}": content for kind, content in files.items()}
        links = [*_listed(data), f"figures/{name}.pdf"]
        png = base64.b64encode(files["png"]).decode()
        self._add(kind="figure", png=png, caption=caption, links=links, plots=list(map(describe_plot, plots)))

    def curves(
        self,
        frequency_hz: ArrayLike,
        curves: Sequence[Curve],
        caption: str,
        data: str | Iterable[str],
        actions: Sequence[Action] = (),
    ) -> None:
        """Show any one of many curves, as the reader chooses. A click on an element with `data-curve` chooses too."""
        if curves:
            packed = describe_curves(frequency_hz, curves, actions)
            self._add(kind="curves", plots=packed, caption=caption, links=_listed(data))

    def table(self, frame: pd.DataFrame, caption: str = "", data: str | Iterable[str] = ()) -> None:
        """Show the first rows of a table, with its columns' names as headings."""
        rows = [[_cell(value) for value in row] for row in frame.head(_MAX_ROWS).itertuples(index=False)]
        if len(frame) > _MAX_ROWS:
            caption = f"{caption} The first {_MAX_ROWS} of {len(frame)} rows."
        self._add(kind="table", columns=list(frame.columns), rows=rows, caption=caption, links=_listed(data))

    def methods(self, text: str, references: Iterable[str] = ()) -> None:
        """Add sentences, made from the settings used, to the closing paragraph, and the works that they cite."""
        self._methods.append(text)
        self._references.update(references)

    def account_for(self, planned: Mapping[str, Use], measured: Mapping[str, Use], findings: Sequence[Finding]) -> None:
        """Count the sensors, and list those that are not used or only in part."""
        self._sensors = account_for_sensors(planned, measured, findings)
        if not self._sensors:
            return
        n_used = sum(use.used for use in self._sensors.values())
        self.headline("Sensors used", f"{n_used:,} of {len(self._sensors):,}")
        rows = sorted((use.used, name, use.reason) for name, use in self._sensors.items() if use.reason)
        if rows:
            self.section("Inputs", "The sensors that are not used, and those about which there is more to say.")
            cells = [[name, _cell(used), reason] for used, name, reason in rows[:_MAX_ROWS]]
            caption = f"The first {_MAX_ROWS} of {len(rows)} rows." * (len(rows) > _MAX_ROWS)
            self._add(
                kind="table", columns=["name", "used", "reason"], rows=cells, caption=caption, links=["inputs.csv"]
            )

    def render(self, findings: Sequence[Finding] = ()) -> str:
        """The page, with the verdict above its headlines and the findings below them."""
        methods = " ".join([*self._methods, f"The processing was done with seismake {__version__}."])
        sections = [section for section in self._sections if section["blocks"]]
        references = sorted(self._references)
        return render(
            "study.html",
            page=self,
            judged=verdict_of(findings),
            causes=by_cause(findings),
            sections=sections,
            scripted=any(block.get("plots") for section in sections for block in section["blocks"]),
            methods=methods,
            references=references,
        )

    def summary(self, numbers: dict[str, Any], findings: Sequence[Finding]) -> dict[str, Any]:
        """The content of `summary.json`."""
        verdict = verdict_of(findings)
        told = {"headlines": self.headlines, "findings": findings, "warnings": list(map(str, findings))}
        return (
            {"verdict": verdict.word, "verdict_reasons": verdict.reasons}
            | numbers
            | {"sensors": sensor_summary(self._sensors)}
            | told
        )

    def _add(self, **block: Any) -> None:
        self._sections[-1]["blocks"].append(block)


def _listed(data: str | Iterable[str]) -> list[str]:
    return [data] if isinstance(data, str) else list(data)


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return "" if value is None else str(value)
