"""The Snakefile's plan, whoever has started Snakemake: `seismake run`, a user, or a workflow that imports ours."""

import atexit
import contextlib
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from seismake._core.errors import InputError
from seismake._core.layout import BAD_INPUT, RUN
from seismake.cli._analyses import ANALYSES
from seismake.cli._questions import is_question
from seismake.pipeline._job.environment import job_environment, rule_environment
from seismake.pipeline._job.server import job_server
from seismake.pipeline._rules import Plan

if TYPE_CHECKING:
    from seismake.campaign._load import Campaign
    from seismake.pipeline._run.run import Run

#: The keys of Snakemake's config that are ours, but no part of a campaign.
_OPTIONS = ("campaign", "results", "replace")
#: By the results folder. Each `use rule` loads the Snakefile anew.
_plans: dict[Path, Plan] = {}


def load_plan(workflow: Any, config: dict[str, Any]) -> Plan:
    """Planning only reads, so Snakemake's questions change nothing. The folder is taken once jobs are to run."""
    if "SEISMAKE_RUN" in os.environ:
        return Plan(Path(os.environ["SEISMAKE_RUN"]), workflow.is_main_process)
    module = workflow.modifier
    named = os.path.normpath(module.modify_path(str(config.get("results", "results")), "output"))
    # A module's `prefix` is in that path now, and must not be added again to the paths that follow from it.
    module.path_modifier, results = type(module.path_modifier)(None, None, workflow), Path(named).absolute()
    if not workflow.is_main_process:
        return _enter(workflow, Plan(results / RUN, decides=False), results)
    if results not in _plans:
        from seismake.pipeline._run.run import Run

        try:
            run = Run(_campaign(workflow, config, results), results, bool(config.get("replace")))
            atexit.register(run.__exit__)
            run.plan([])
        except InputError as error:
            _stop(error)
        _tell(*run.notices, *(f"{BAD_INPUT}{error}" for error in run.refused.values()))
        root = "" if named == "." or {"{", "}"} & set(named) else f"{named}/"
        _plans[results] = _enter(workflow, Plan(run.describe(run.studies, root), decides=True), results)
        workflow.execute = _within_run(workflow, run, _plans[results], workflow.execute)
    return _plans[results]


def _enter(workflow: Any, plan: Plan, results: Path) -> Plan:
    """Snakemake would read braces in the way to the results as wildcards, so then it works in that folder."""
    if not plan.root and results != Path.cwd():
        workflow.workdir(results)
    return plan


def _campaign(workflow: Any, config: dict[str, Any], results: Path) -> "Campaign":
    """The file that the config names or was read from, or else the config itself."""
    from seismake.campaign._load import campaign_of, load_campaign
    from seismake.formats._yaml import read_yaml

    if "campaign" in config:
        return load_campaign(Path(config["campaign"]).absolute(), ANALYSES)
    given = {key: value for key, value in config.items() if key not in _OPTIONS}
    files = [Path(file).absolute() for file in dict.fromkeys(workflow.configfiles)]
    is_ours = workflow.modifier.is_main_snakefile()
    for file in files:
        # Snakemake's reading of the file has lost its lines, and may have changed its times and names.
        if is_ours or (isinstance(data := read_yaml(file)[0], dict) and given and data.keys() == given.keys()):
            return load_campaign(file, ANALYSES)
    if given or not is_ours:
        return campaign_of(given, {}, Path("config").absolute(), ANALYSES)
    return load_campaign(_demo(workflow, results), ANALYSES)


def _demo(workflow: Any, results: Path) -> Path:
    from seismake._core.cache import cache_folder
    from seismake.cli._demo_data import demo_folder, write_demo

    only_looks = workflow.output_settings.dryrun or is_question(sys.argv)
    is_absent = not demo_folder(ANALYSES[0], results).exists()
    return write_demo(ANALYSES[0], cache_folder() if only_looks and is_absent else results).absolute()


def _within_run(workflow: Any, run: "Run", plan: Plan, execute: Callable[..., Any]) -> Callable[..., Any]:
    """Snakemake's hooks are not called for a module, nor when there is nothing to do, so its `execute` is wrapped."""

    def executing(executor_plugin: Any, **options: Any) -> Any:
        kind, settings = executor_plugin.common_settings, workflow.dag_settings
        # A target may also count from the results folder, as under `seismake run`.
        studies = tuple(f"{study.label}/" for study in run.studies)
        settings.targets = [plan.root * name.startswith(studies) + name for name in settings.targets]
        with contextlib.ExitStack() as stack:
            if not (kind.dryrun_exec or kind.touch_exec):
                _begin(run, plan)
                stack.callback(run.finish)
                stack.callback(run.look)
                if kind.local_exec and run.unfinished and "SEISMAKE_JOB_SERVER" not in os.environ:
                    stack.enter_context(job_server(job_environment(), fresh=True))
            outcome = execute(executor_plugin=executor_plugin, **options)
        if run.refused:
            _stop(*run.refused.values())
        return outcome

    return executing


def _begin(run: "Run", plan: Plan) -> None:
    try:
        run.lock()
        run.look()
        _tell(*run.begin())
    except InputError as error:
        _stop(error)
    plan.load(run.describe(run.studies, plan.root))
    os.environ.update(rule_environment())


def _tell(*lines: str) -> None:
    for line in dict.fromkeys(lines):
        print(line, file=sys.stderr, flush=True)


def _stop(*errors: InputError) -> NoReturn:
    _tell(*(f"{BAD_INPUT}{error}" for error in errors))
    raise SystemExit(2)
