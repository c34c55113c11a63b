# What every rule file uses.

from seismake.pipeline._rules import RUN_SCRIPT, describe, memory_mb, minutes

script, planned, setting, study_folder = plan.script, plan.planned, plan.setting, plan.study_folder
each, only_if, log_file = plan.each, plan.only_if, plan.log_file


wildcard_constraints:
    section="[a-z_]+",
    study="[^/]+",
    array="[^/]+",
    batch="[^/]+",
    event="[^/]+",
    day=r"\d{4}-\d\d-\d\d",
    chain=r"\d+",


def of_studies(name, key):
    """As an input: the file of this name in each of the studies that the setting `key` lists as SECTION/NAME."""
    return each(study_folder().replace("{section}/{study}", f"{{other}}/{name}"), other=key)
