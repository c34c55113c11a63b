# What every rule file uses. Paths count from the results folder.

from seismake.pipeline._rules import RUN_SCRIPT, describe, memory_mb, minutes, study_folder

script, planned, setting = plan.script, plan.planned, plan.setting
each, only_if, log_file = plan.each, plan.only_if, plan.log_file


wildcard_constraints:
    section="[a-z_]+",
    study="[^/]+",
    array="[^/]+",
    batch="[^/]+",
    event="[^/]+",
    day=r"\d{4}-\d\d-\d\d",
    chain=r"\d+",
