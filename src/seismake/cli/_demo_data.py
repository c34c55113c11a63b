"""The demo campaigns. Each analysis has `_study/demo.py` with `write_campaign(folder)` and `compare(results)`."""

import importlib
import json
import shutil
import tempfile
from pathlib import Path
from types import ModuleType

from seismake._core.atomic import read_if_present, read_json, write_atomically
from seismake._core.code_hash import code_hash
from seismake.pipeline._job.delivery import foreign_file, remove
from seismake.simulate._comparison import Comparison


def demo_folder(section: str, results: Path) -> Path:
    return results / "demo-data" / section


def write_demo(section: str, results: Path) -> Path:
    """Simulate a section's campaign under `results/demo-data`, unless it is there. Returns its campaign file."""
    module = _module(section)
    folder = demo_folder(section, results)
    receipt, made_by = folder / ".written", folder / ".made-by"
    code = code_hash(Path(str(module.__file__))).encode()
    before = set(read_json(receipt) or [])
    if read_if_present(made_by) != code or not all((folder / name).exists() for name in before):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".", dir=folder) as scratch:
            module.write_campaign(Path(scratch))
            names = {str(path.relative_to(scratch)) for path in Path(scratch).rglob("*") if path.is_file()}
            for name in sorted(names - before):
                if (folder / name).exists():
                    raise foreign_file(folder / name)
            remove(folder, before)
            write_atomically(receipt, json.dumps(sorted(names)).encode())
            shutil.copytree(scratch, folder, dirs_exist_ok=True, copy_function=shutil.move)
        folder.chmod(folder.parent.stat().st_mode)
        write_atomically(made_by, code)
    return folder / "campaign.yaml"


def compare_demo(section: str, results: Path) -> list[Comparison]:
    """A finished demo's answers beside the truth."""
    return _module(section).compare(results)


def _module(section: str) -> ModuleType:
    return importlib.import_module(f"seismake.{section}._study.demo")
