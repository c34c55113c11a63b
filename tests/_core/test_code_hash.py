"""A code hash changes with every edit that a script would run, and with no other."""

import itertools
import re
import shutil

import pytest

from seismake._core.code_hash import PACKAGE, code_hash, imported_packages
from seismake._core.layout import WORKFLOW
from seismake.cli._analyses import ANALYSES

SCRIPTS = sorted(path for path in (WORKFLOW / "scripts").rglob("*.py") if path.name != "__init__.py")
FILES = {
    "__init__.py": "__version__ = '1'\n",
    "top.py": "X = 1\n",
    "a/__init__.py": "import lazy_loader\n",
    "a/__init__.pyi": "from ._b.leaf import f as f\nfrom ._other import g as g\n",
    "a/_other.py": "import scipy\ndef g(): pass\n",
    "a/_b/__init__.py": "from .eager import Y\n",
    "a/_b/eager.py": "Y = 1\n",
    "a/_b/leaf.py": "from . import sibling\nfrom ...top import X\ndef f(): pass\ndef h(): pass\n",
    "a/_b/sibling.py": "ASSETS = 'pages'\ndef f():\n    import numpy.linalg\n",
    "a/_b/pages/a.html": "<p>",
    "a/_b/unused.py": "Z = 1\n",
}
RUN_BY_LEAF = ["__init__.py", "top.py", "a/__init__.py", "a/_b/__init__.py", "a/_b/eager.py", "a/_b/leaf.py"]
RUN_BY_LEAF += ["a/_b/sibling.py", "a/_b/pages/a.html"]


@pytest.fixture
def written(tmp_path):
    """A script, and a package `ours` with some files changed, each time in a new folder."""
    numbers = itertools.count()

    def write(script, changes=()):
        folder = tmp_path / str(next(numbers))
        for name, text in {**FILES, **dict(changes), "../script.py": script}.items():
            (folder / "ours" / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / "ours" / name).write_text(text)
        return folder / "script.py", folder / "ours"

    return write


@pytest.mark.parametrize(
    ("script", "used"),
    [
        ("from ours.a._b.leaf import f", RUN_BY_LEAF),
        ("import ours.a._b.leaf", RUN_BY_LEAF),
        ("def main():\n    from ours.a._b import leaf", RUN_BY_LEAF),
        ("from ours.a import f", RUN_BY_LEAF),
        ("from ours.a import g", ["__init__.py", "a/__init__.py", "a/_other.py"]),
        ("from ours import a", [*RUN_BY_LEAF, "a/__init__.pyi", "a/_other.py"]),
        ("import ours.a", [*RUN_BY_LEAF, "a/__init__.pyi", "a/_other.py"]),
        ("from ours.a._b import Y", ["__init__.py", "a/__init__.py", "a/_b/__init__.py", "a/_b/eager.py"]),
        ("if TYPE_CHECKING:\n    import ours.a\nelse:\n    import ours.top", ["__init__.py", "top.py"]),
    ],
)
def test_just_the_files_that_an_import_runs_count(written, script, used):
    before = code_hash(*written(script))
    counted = {
        name for name, text in FILES.items() if code_hash(*written(script, {name: f"{text}NEW = 2\n"})) != before
    }
    assert counted == set(used)


def test_a_lazy_name_that_is_given_another_function_counts(written):
    other = {"a/__init__.pyi": FILES["a/__init__.pyi"].replace("f as f", "h as f")}
    assert code_hash(*written("from ours.a import f")) != code_hash(*written("from ours.a import f", other))


def test_two_modules_that_swap_their_code_count(written):
    script = "import ours.top, ours.a._b.unused"
    swapped = {"top.py": FILES["a/_b/unused.py"], "a/_b/unused.py": FILES["top.py"]}
    assert code_hash(*written(script)) != code_hash(*written(script, swapped))


def test_comments_docstrings_and_layout_do_not_count(written):
    plain = code_hash(*written("def f():\n    return 1\n"))
    assert plain == code_hash(*written('"""Words."""\ndef f( ):  # why\n    """More."""\n    return (1)\n'))
    assert plain != code_hash(*written("def f():\n    return 2\n"))


@pytest.mark.parametrize(
    "script", ["import ours.gone", "from ours.a._b.gone import f", "from ours.a import gone", "from . import top"]
)
def test_an_import_of_ours_that_is_no_file_is_an_error(written, script):
    with pytest.raises(ImportError, match=r"script\.py"):
        code_hash(*written(script))


def test_the_other_packages_are_those_of_the_same_code(written):
    assert imported_packages(*written("from ours.a import f")) == {"lazy_loader", "numpy"}


def test_a_release_or_a_new_analysis_changes_no_hash(tmp_path):
    copy = shutil.copytree(PACKAGE, tmp_path / "seismake", ignore=shutil.ignore_patterns("__pycache__"))
    for name, old, new in (
        ("__init__.py", r'__version__ = ".*"', '__version__ = "99.0"'),
        ("cli/_analyses.py", r"ANALYSES = \(", 'ANALYSES = ("gravity", '),
    ):
        text, count = re.subn(old, new, (copy / name).read_text())
        assert count == 1
        (copy / name).write_text(text)
    assert len(SCRIPTS) > len(ANALYSES)
    assert [code_hash(script, copy) for script in SCRIPTS] == [code_hash(script) for script in SCRIPTS]


def test_only_reports_depend_on_the_drawing_code():
    drawing = {path.stem for path in SCRIPTS if "matplotlib" in imported_packages(path)}
    assert drawing == {f"report_{analysis}" for analysis in ANALYSES} | {"draw_points"}
