"""`seismake check`."""

from pathlib import Path

from seismake._archive.index import Index
from seismake._core.layout import INDEX
from seismake.campaign._load import load_campaign
from seismake.campaign._planning.studies import plan_studies
from seismake.cli._analyses import ANALYSES
from seismake.cli._console import complain, duration, reading_files, say, say_findings


def check_campaign(path: Path) -> int:
    """Print what each study has and lacks. Returns the exit status."""
    campaign = load_campaign(path, ANALYSES)
    with reading_files() as reading:
        studies, refused = plan_studies(campaign, [], Index(campaign.path.parent / "results" / INDEX, reading))
    for study in studies:
        say(study.label, "bold")
        for line in study.description:
            say(f"  {line}")
        if study.cpu_s:
            say(f"  A run from scratch takes about {duration(study.cpu_s)} of CPU time and {study.disk_mb:,.0f} MB.")
        say_findings(study.findings, whole=True)
    for error in dict.fromkeys(map(str, refused.values())):
        complain(error)
    return 2 if refused else 0
