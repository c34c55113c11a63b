"""Receipts, on a chain of two toy jobs: whatever happens to the folder, only a true result counts as current."""

import json
import os
import random
import shutil
from pathlib import Path

import pytest

from seismake._core.errors import InputError
from seismake._core.layout import LOGS, plan_file
from seismake.pipeline._job import delivery
from seismake.pipeline._job.delivery import deliver, stage, withdraw
from seismake.pipeline._job.receipts import digest_of, file_digest
from seismake.pipeline._layout import ledger_file
from seismake.pipeline._run.currency import Currency
from seismake.pipeline._run.summaries import mark_report

STUDY = "toy/one"
PLAN = plan_file("toy", "one", "first")
FIRST, SECOND = (f"{LOGS}/{STUDY}/{name}.wrote" for name in ("first", "second"))
MIDDLE, FIGURE, REPORT = (f"{STUDY}/{name}" for name in ("middle.csv", "figure.txt", "report.html"))


class KilledError(Exception):
    pass


def look(results, setting):
    return Currency(results, {STUDY: {PLAN: b"%d" % setting}})


def run(results, setting):
    """The first job copies its setting, and the second puts that on a page."""
    (results / PLAN).parent.mkdir(parents=True, exist_ok=True)
    (results / PLAN).write_bytes(b"%d" % setting)
    look(results, setting).save()
    for job, source, forms in (
        (FIRST, PLAN, {MIDDLE: b"%s"}),
        (SECOND, MIDDLE, {FIGURE: b"%s", REPORT: b"<main>\n%s"}),
    ):
        if look(results, setting).why(job):
            read = (results / source).read_bytes()
            staged = {path: stage(results, Path(path).name, form % read) for path, form in forms.items()}
            deliver(results, job, staged, {source: digest_of(read)})
    mark_report(results, STUDY, out_of_date=False)


def die_at(patch, step):
    """Let the run die before that one of its moves and receipts."""
    steps = iter(range(99))

    def mortal(function):
        def call(*arguments):
            if next(steps) == step:
                raise KilledError
            return function(*arguments)

        return call

    patch.setattr(delivery.shutil, "move", mortal(shutil.move))
    patch.setattr(delivery, "write_receipt", mortal(delivery.write_receipt))


@pytest.mark.parametrize("seed", range(12))
def test_no_order_of_accidents_makes_a_stale_result_current_or_loses_an_edit(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(delivery, "flush_to_disk", lambda path: None)
    rng, results, setting, edits = random.Random(seed), tmp_path / "0", 1, set()
    run(results, setting)
    for number in range(1, 25):
        match rng.choice(["set", "kill", "kill", "copy", "dates", "edit", "mark"]):
            case "set":
                setting = rng.randrange(1, 4)
            case "kill":
                with monkeypatch.context() as patch, pytest.raises(KilledError):
                    die_at(patch, rng.randrange(9))
                    run(results, setting)
                    raise KilledError
            case "copy":
                results = shutil.copytree(results, tmp_path / str(number), copy_function=shutil.copy)
            case "dates":
                for path in results.rglob("*"):
                    os.utime(path, (date := rng.choice([1, 1e9, 4e9]), date))
            case "edit":
                # The same size and date, as after `touch -r`.
                before = (file := results / rng.choice([MIDDLE, FIGURE])).stat()
                if not any(copy.read_bytes() == file.read_bytes() for copy in results.rglob("*.edited-*")):
                    edits.discard(file.read_bytes())  # The user's own doing.
                edits.add(text := bytes([ord("a") + number]))
                file.write_bytes(text)
                os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
            case "mark":
                mark_report(results, STUDY, out_of_date=True)
        if look(results, setting).is_current([REPORT]):
            assert [(results / path).read_bytes()[-1:] for path in (MIDDLE, FIGURE, REPORT)] == [b"%d" % setting] * 3
    run(results, setting)
    assert (results / REPORT).read_bytes() == b"<main>\n%d" % setting
    assert look(results, setting).is_current([REPORT])
    assert edits == {path.read_bytes() for path in results.rglob("*.edited-*")}


def test_a_setting_that_is_changed_back_needs_no_job(tmp_path):
    run(tmp_path, 1)
    mark_report(tmp_path, STUDY, out_of_date=True)
    assert look(tmp_path, 2).outdated == [FIRST, SECOND]
    assert look(tmp_path, 1).outdated == []


def test_a_file_may_pass_between_jobs_but_not_from_a_user(tmp_path):
    run(tmp_path, 1)
    third = f"{LOGS}/{STUDY}/third.wrote"
    deliver(tmp_path, third, {MIDDLE: stage(tmp_path, "middle.csv", b"7")}, {})
    assert look(tmp_path, 1).maker(MIDDLE) == third
    withdraw(tmp_path, FIRST, spared=[MIDDLE])
    assert (tmp_path / MIDDLE).read_bytes() == b"7"
    (tmp_path / STUDY / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="did not write this file"):
        deliver(tmp_path, third, {f"{STUDY}/notes.txt": stage(tmp_path, "notes.txt", b"ours")}, {})
    assert (tmp_path / STUDY / "notes.txt").read_text() == "mine"
    assert not list(tmp_path.rglob("*.edited-*"))


def test_an_edit_made_under_an_earlier_release_is_kept(tmp_path):
    run(tmp_path, 1)
    entries = {path: [1, 1, file_digest(tmp_path / path)] for path in (MIDDLE, FIGURE, REPORT)}
    (tmp_path / ledger_file(STUDY)).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / ledger_file(STUDY)).write_text(json.dumps(entries))
    (tmp_path / FIRST).write_text(json.dumps([MIDDLE]))
    (tmp_path / SECOND).write_text(json.dumps([FIGURE, REPORT]))
    (tmp_path / FIGURE).write_text("mine")
    assert look(tmp_path, 1).outdated == [FIRST, SECOND]
    run(tmp_path, 2)
    assert [path.read_text() for path in tmp_path.rglob("*.edited-*")] == ["mine"]
