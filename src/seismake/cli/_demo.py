"""`seismake demo`."""

from collections.abc import Iterable
from pathlib import Path

from rich import box
from rich.table import Table

from seismake.cli._console import out, say
from seismake.cli._demo_data import compare_demo, demo_folder, write_demo
from seismake.cli._running import run_campaign
from seismake.cli._snakemake import Options


def run_demos(sections: Iterable[str], results: Path, cores: int | None) -> int:
    """Simulate, run and compare each section's campaign. Returns the exit status."""
    for section in dict.fromkeys(sections):
        say(f"Simulating a {section} campaign in {demo_folder(section, results)}")
        if status := run_campaign(write_demo(section, results), [], results, Options(cores=cores)):
            return status
        table = Table("", "Answer", "Truth", box=box.SIMPLE_HEAD)
        for row in compare_demo(section, results):
            table.add_row(*row)
        out.print(table, soft_wrap=False)
    return 0
