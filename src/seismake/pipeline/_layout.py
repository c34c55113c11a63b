"""The files that only the pipeline knows of: the workflow's, and what a results folder remembers of each study."""

from seismake._core.layout import LOGS, STATE, WORKFLOW

SNAKEFILE = WORKFLOW / "Snakefile"
PROFILES = WORKFLOW / "workflow" / "profiles"

#: The receipt of the files at the top of a results folder.
INDEX_RECEIPT = f"{STATE}/summaries/index.wrote"


def receipt_file(log: str) -> str:
    """What the job with this log has read and written."""
    return f"{log.removesuffix('.log')}.wrote"


def summaries_receipt(study: str) -> str:
    """The receipt of a study's provenance and `inputs.csv`, which no job writes."""
    return f"{STATE}/summaries/{study}.wrote"


def ledger_file(study: str) -> str:
    """The hashes of a study's results, as last seen."""
    return f"{STATE}/ledger/{study}.json"


def origin_file(study: str) -> str:
    """The campaign and the files that a study's results came from."""
    return f"{STATE}/origin/{study}.json"


def split_log(log: str) -> tuple[str, str]:
    """The way to the results folder, and from there to a job's log.

    >>> split_log("results/.seismake/logs/hv/city/report_hv.log")
    ('results/', '.seismake/logs/hv/city/report_hv.log')
    """
    root, logs, rest = log.rpartition(f"{LOGS}/")
    return root, logs + rest


def study_of(path: str) -> str:
    """The `section/name` of a result, or of a file of the plan, a log or a receipt."""
    parts = path.split("/")
    return "/".join(parts[2:4] if parts[0] == STATE else parts[:2])
