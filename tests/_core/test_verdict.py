"""The verdict, and the manual's entry for every code."""

import ast
import re
from pathlib import Path
from typing import get_args

import pytest

import seismake
from seismake._core.findings import Finding, Level
from seismake._core.layout import WORKFLOW
from seismake._core.verdict import by_cause, verdict_of

SOURCES = sorted([*Path(seismake.__file__).parent.rglob("*.py"), *(WORKFLOW / "scripts").rglob("*.py")])
MANUAL = Path(__file__).parents[2] / "docs" / "findings.md"
#: Words joined by underscores that end in no unit.
CODE = re.compile(r"[a-z0-9]+(_[a-z0-9]+)*_(?!(m|s|km|hz|deg|m3|percent)$)[a-z0-9]+")


def told(*levels):
    return [Finding(f"code_{level}", f"{level} {number}.", level=level) for number, level in enumerate(levels)]


@pytest.mark.parametrize(
    ("levels", "word", "reasons"),
    [
        ([], "good", []),
        (["note", *["warning"] * 20], "good", []),
        (["warning", "doubt", "doubt", "doubt"], "doubtful", ["doubt 1. (2 more of this kind.)"]),
        (["doubt", "note", "failure"], "failed", ["failure 2.", "doubt 0."]),
    ],
)
def test_the_gravest_finding_decides(levels, word, reasons):
    assert verdict_of(told(*levels)) == (word, reasons)


def test_of_many_doubts_the_two_from_the_earliest_steps_are_the_reasons():
    findings = [Finding(code, code, level="doubt") for code in ("planned", "measured", "inverted")]
    assert verdict_of(findings).reasons == ["planned", "measured"]


def test_findings_are_grouped_by_cause_and_none_is_lost():
    causes = by_cause(told("note", "warning", "doubt", "warning"))
    assert [cause.messages for cause in causes] == [["doubt 2."], ["warning 1.", "warning 3."], ["note 0."]]


def texts(node):
    """The strings that an expression may come to."""
    if isinstance(node, ast.IfExp):
        return texts(node.body) | texts(node.orelse)
    return {node.value} if isinstance(node, ast.Constant) and isinstance(node.value, str) else set()


def raised(tree):
    """Each code that a file raises, with those of its levels that can be read from the call."""
    computed = False
    for node in ast.walk(tree):
        if isinstance(node, ast.Call):
            options = {keyword.arg: keyword.value for keyword in node.keywords}
            yield from ((code, set()) for code in texts(options.get("code")))
            if getattr(node.func, "id", "") in ("warn", "warn_of_input", "Finding") and node.args:
                given = options.get("level", node.args[-1] if texts(node.args[-1]) & set(get_args(Level)) else None)
                levels = texts(given) if given else {"warning"} if len(node.args) < 4 else set()
                yield from ((code, levels) for code in texts(node.args[0]))
                computed |= not texts(node.args[0])
        elif isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "code":
            yield from ((code, set()) for code in texts(node.value))
    if computed:
        # The codes then stand at the top of the file: in a record, or in a pair with their message.
        for table in (node for node in tree.body if isinstance(node, ast.Assign | ast.AnnAssign)):
            for row in ast.walk(table):
                paired = isinstance(row, ast.Tuple) and any(" " in text for item in row.elts for text in texts(item))
                items = row.args[:2] if isinstance(row, ast.Call) else row.elts[:1] if paired else []
                yield from ((text, set()) for item in items for text in texts(item) if CODE.fullmatch(text))


def test_every_code_has_one_entry_in_the_manual_with_its_levels_and_no_entry_is_left_over():
    rows = re.findall(r"^\| `(\w+)` \| ([a-z, ]+) \| [^|]+\. \| [^|]+\. \|$", MANUAL.read_text(encoding="utf-8"), re.M)
    manual = {code: set(levels.split(", ")) for code, levels in rows}
    assert len(manual) == len(rows)
    assert set().union(*manual.values()) == set(get_args(Level))
    sources = [path.read_text(encoding="utf-8") for path in SOURCES]
    found = [pair for text in sources if re.search(r"warn|Finding|code=", text) for pair in raised(ast.parse(text))]
    assert {"sensor_dead", "vs30_unconstrained", "station_left_out", "file_skipped"} <= {code for code, _ in found}
    lacking = [(code, levels) for code, levels in found if code not in manual or not levels <= manual[code]]
    assert lacking == [], "docs/findings.md needs a row: | `code` | levels | Meaning. | What to do. |"
    everything = "".join(sources)
    assert [code for code in manual if f'"{code}"' not in everything] == []
