"""The commands. Each imports what it needs only when it is called, so that `--help` is quick."""

import gc
import os
import sys
from pathlib import Path
from typing import Any

import click

from seismake import __version__
from seismake._core.errors import InputError
from seismake._core.garbage import collect_garbage_seldom
from seismake.cli._analyses import ANALYSES
from seismake.pipeline._job.environment import restart_as_job

_CAMPAIGN = click.argument("campaign", type=click.Path(path_type=Path))
_RESULTS = click.option(
    "--results",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Where results go.  [default: results/ beside the campaign file]",
)
_CORES = click.option("--cores", type=click.IntRange(1), metavar="N", help="Jobs at a time.  [default: all cores]")


class _PassingOn(click.Command):
    """A command that keeps what follows `--` for Snakemake."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        split = args.index("--") if "--" in args else len(args)
        rest = super().parse_args(ctx, args[:split])
        ctx.params["passed_on"] = args[split + 1 :]
        return rest

    def collect_usage_pieces(self, ctx: click.Context) -> list[str]:
        return [*super().collect_usage_pieces(ctx), "[-- SNAKEMAKE ARGS]"]


class _Commands(click.Group):
    """Click would call Ctrl-C an abort."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            print("\nInterrupted. Nothing is lost: the same command goes on from here.", file=sys.stderr)
            sys.exit(1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="seismake")
def commands() -> None:
    """From a folder of raw seismic records to results that can be published.

    Try `seismake demo`. With records of your own, `seismake init FOLDER` writes a campaign file for `seismake run`.
    """


@commands.command(epilog=f"ANALYSIS is {ANALYSES[0]} (the default), {', '.join(ANALYSES[1:])} or all.")
@click.argument("analyses", nargs=-1, metavar="[ANALYSIS]...", type=click.Choice([*ANALYSES, "all"]))
@click.option(
    "--results", type=click.Path(path_type=Path), default="results", show_default=True, metavar="DIR", help="Where to."
)
@_CORES
def demo(analyses: tuple[str, ...], results: Path, cores: int | None) -> None:
    """Simulate a campaign, run it, and print answer against truth."""
    from seismake.cli._demo import run_demos

    sys.exit(run_demos(ANALYSES if "all" in analyses else analyses or ANALYSES[:1], results, cores))


@commands.command()
@click.argument("folder", type=click.Path(path_type=Path), default=".")
def init(folder: Path) -> None:
    """Look at a folder of records and write a campaign.yaml for it."""
    from seismake.cli._init import init as write_campaign

    write_campaign(folder)


@commands.command()
@_CAMPAIGN
def check(campaign: Path) -> None:
    """Read everything, compute nothing, and say what is there and what is wrong."""
    from seismake.cli._check import check_campaign

    sys.exit(check_campaign(campaign))


@commands.command(cls=_PassingOn)
@_CAMPAIGN
@click.argument("studies", nargs=-1, metavar="[STUDY]...")
@_RESULTS
@_CORES
@click.option("--profile", metavar="NAME", help="slurm, or a Snakemake profile of your own.")
@click.option("--account", metavar="NAME", envvar="SBATCH_ACCOUNT", help="The SLURM account.")
@click.option("--partition", metavar="NAME", envvar="SBATCH_PARTITION", help="The SLURM partition.")
@click.option("--replace", is_flag=True, help="Even results of another campaign, or of records that are out of reach.")
@click.option("-n", "--dry-run", is_flag=True, help="Only say what would run and why.")
def run(campaign: Path, studies: tuple[str, ...], results: Path | None, dry_run: bool, **options: Any) -> None:
    """Bring the results of all or some studies up to date."""
    from seismake.cli._questions import is_question
    from seismake.cli._running import run_campaign
    from seismake.cli._snakemake import Options
    from seismake.cli._status import show_status

    dry_run |= bool({"-n", "--dry-run", "--dryrun"} & set(options["passed_on"]))
    act = show_status if dry_run or is_question(options["passed_on"]) else run_campaign
    sys.exit(act(campaign, list(studies), results, Options(**options)))


@commands.command()
@_CAMPAIGN
@_RESULTS
def status(campaign: Path, results: Path | None) -> None:
    """Say what is current, and what would run and why."""
    from seismake.cli._snakemake import Options
    from seismake.cli._status import show_status

    sys.exit(show_status(campaign, [], results, Options()))


def main() -> None:
    """Exit status 0: done. 2: bad input. 1: anything else."""
    # Idle BLAS threads cost CPU time at import, and simulated records must not depend on their number.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ[name] = "1"
    if sys.argv[1:2] == ["run"]:
        restart_as_job()
    collect_garbage_seldom()
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        commands(prog_name="seismake")
    except (InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        # Collecting the libraries' objects on the way out would take a tenth of a second.
        gc.freeze()
