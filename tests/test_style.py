"""The conventions of docs/architecture.md that no linter holds."""

import ast
import re
from pathlib import Path

import pytest

import seismake
from seismake._core.layout import WORKFLOW

SOURCES = sorted([*Path(seismake.__file__).parent.rglob("*.py"), *(WORKFLOW / "scripts").rglob("*.py")])
RULES = {
    name: body
    for path in sorted((WORKFLOW / "workflow" / "rules").glob("*.smk"))
    for name, body in re.findall(r"^rule (\w+):\n((?: .*\n)+)", path.read_text(), re.M)
}


def test_each_constant_has_a_line_of_its_own():
    several = [
        f"{path}:{node.lineno}"
        for path in SOURCES
        for node in ast.parse(path.read_bytes()).body
        if isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Tuple) and isinstance(node.value, ast.Tuple)
    ]
    assert several == []


def test_each_script_has_its_rule():
    assert sorted(RULES) == sorted(path.stem for path in (WORKFLOW / "scripts").glob("*/*.py"))


@pytest.mark.parametrize("name", RULES)
def test_a_rule_says_what_it_does_shows_its_script_and_takes_other_rules_outputs(name):
    body = RULES[name]
    assert body.startswith('    """')
    assert re.findall(rf"\b{name}\b\S*", body) in ([f'{name}.py",'], [f'{name}.py"),'])
    assert not re.search(r' \+ |f"\{[A-Z]', body[body.index("    input:") : body.index("    output:")])
