"""How files get into a results folder and out of it. A kill at any point leaves a true receipt, and no edit is lost."""

import contextlib
import shutil
import uuid
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from seismake._core.atomic import flush_to_disk
from seismake._core.errors import InputError
from seismake._core.layout import STAGING
from seismake.pipeline._job.receipts import (
    Receipt,
    file_digest,
    read_receipt,
    state_of,
    study_receipts,
    write_receipt,
)
from seismake.pipeline._layout import study_of


def deliver(
    results: Path, receipt: str, staged: Mapping[str, Path], inputs: dict[str, str], kept: Collection[str] = ()
) -> None:
    """Move whole files into place, in their order, and delete those of the last receipt that are not `kept`."""
    before = read_receipt(results / receipt)
    new = {path: [file_digest(file)] for path, file in staged.items()}
    old = {path: _clear_way(results, path, before, new.get(path, [])) for path in {*new, *before.files} - {*kept}}
    for file in staged.values():
        flush_to_disk(file)
    standing = {path: before.files[path] for path in kept}
    either = {path: digests + new.get(path, []) for path, digests in old.items() if digests or path in new}
    write_receipt(results / receipt, Receipt(None, standing | either, {}))
    for path, file in staged.items():
        (results / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.move(file, results / path)
    remove(results, either.keys() - new.keys())
    states = {path: before.states[path] for path in kept if path in before.states}
    states |= {path: state for path in new if (state := state_of(results / path))}
    write_receipt(results / receipt, Receipt(inputs, standing | new, states))


def withdraw(results: Path, receipt: str, spared: Collection[str] = ()) -> None:
    """Delete a receipt and its files, but for those that are `spared`."""
    before = read_receipt(results / receipt)
    for path in before.files.keys() - {*spared}:
        _clear_way(results, path, before, [])
        remove(results, [path])
    remove(results, [receipt])


def stage(results: Path, name: str, content: bytes) -> Path:
    """Write a file where a crash leaves nothing half-written among the results."""
    staged = results / STAGING / uuid.uuid4().hex / name
    staged.parent.mkdir(parents=True)
    staged.write_bytes(content)
    return staged


def digest_in_place(results: Path, path: str, receipt: Receipt) -> str | None:
    """The hash of what now stands at an output's place, if anything does."""
    state = state_of(results / path)
    return state and (receipt.known_digest(path, state) or file_digest(results / path))  # type: ignore[return-value]


def keep_edit(results: Path, path: str, digest: str) -> Path:
    """Copy an edited result to a name of its own beside it, which no run ever touches."""
    file = results / path
    copy = file.with_name(f"{file.stem}.edited-{digest[:8]}{file.suffix}")
    if not copy.exists():
        shutil.copyfile(file, staged := stage(results, file.name, b""))
        flush_to_disk(staged)
        shutil.move(staged, copy)
    return copy


def foreign_file(path: Path) -> InputError:
    """The error for a file that is in the way."""
    hint = "Move it away, or choose another folder with --results"
    return InputError("a result belongs here, but seismake did not write this file", path.absolute(), hint=hint)


def remove(results: Path, files: Iterable[str | Path]) -> None:
    """Delete files of our own, and the folders that this leaves empty."""
    for file in files:
        (results / file).unlink(missing_ok=True)
        with contextlib.suppress(OSError):
            for folder in Path(file).parents[:-1]:
                (results / folder).rmdir()


def _clear_way(results: Path, path: str, receipt: Receipt, coming: list[str]) -> list[str]:
    """Make sure that nothing is lost with what stands at `path`. Returns its hash, if there is anything."""
    if (digest := digest_in_place(results, path, receipt)) is None:
        return []
    if digest not in coming and not receipt.owns(path, digest):
        # A change of settings may hand a file from one rule to another.
        receipts = [receipt, *study_receipts(results, study_of(path)).values()]
        if not any(path in other.files for other in receipts):
            raise foreign_file(results / path)
        if not any(other.owns(path, digest) for other in receipts):
            keep_edit(results, path, digest)
    return [digest]
