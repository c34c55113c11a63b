"""What every rule file uses. Paths count from the results folder."""

from seismake.pipeline._rules import RUN_SCRIPT, describe, log_file, memory_mb, minutes

planned, settings_of, each, only_if = plan.planned, plan.settings_of, plan.each, plan.only_if

RULE_FILES = {
    "microtremor": ["microtremor", "inversion"],
    "seismicity": ["seismicity"],
    "borehole": ["borehole"],
    "teleseismic": ["teleseismic", "inversion"],
}

# A study's folder. Every rule has these two wildcards, and a section's own rules match only that section.
MICROTREMOR = "{section,microtremor}/{study}"
SEISMICITY = "{section,seismicity}/{study}"
BOREHOLE = "{section,borehole}/{study}"
TELESEISMIC = "{section,teleseismic}/{study}"
STUDY = "{section}/{study}"


wildcard_constraints:
    section="microtremor|seismicity|borehole|teleseismic",
    study="[^/]+",
    array="[^/]+",
    batch="[^/]+",
    event="[^/]+",
    day=r"\d{4}-\d\d-\d\d",
    chain=r"\d+",
