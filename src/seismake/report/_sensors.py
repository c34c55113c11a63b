"""What became of each sensor: the plan's word on it, then the measurements', with the findings for reasons."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from seismake._core.findings import Finding, level_of_loss, warn
from seismake._core.usage import Use
from seismake.signal._records.record import sensor

#: More names than this would bury the rest of a message.
_MAX_NAMED = 8
_UNEXPLAINED = Use(False, "no result rests on its records", faulty=True)


def account_for_sensors(
    planned: Mapping[str, Use], measured: Mapping[str, Use], findings: Sequence[Finding]
) -> dict[str, Use]:
    """A sensor is used only if the measurements say so. One that fell short and that no finding names gets one."""
    naming = defaultdict(list)
    for finding in findings:
        channels = [subject for subject in finding.subjects if subject.count(".") == 3 and "?" not in subject]
        for subject in {*finding.subjects, *map(sensor, channels)}:
            naming[subject].append(finding)
    # Where a study has no result, that is why no result rests on a sensor.
    failures = [finding for finding in findings if finding.level == "failure"]
    uses, unnamed = {}, []
    for name, plan in planned.items():
        told = [finding for alias in _aliases(name) for finding in naming[alias] if finding.level != "note"]
        use = measured.get(name, _UNEXPLAINED) if plan.used else plan if plan.reason else _UNEXPLAINED
        told += failures if use is _UNEXPLAINED else []
        # A finding on this sensor alone says the most about it.
        own = [finding.message for finding in told if len(finding.subjects) == 1]
        if use.used:
            reason = "; ".join(filter(None, [plan.reason, use.reason or " ".join(dict.fromkeys(own))]))
        else:
            known = use.reason if use is not _UNEXPLAINED else ""
            reason = known or next(iter(own + [finding.message for finding in told]), _UNEXPLAINED.reason)
        uses[name] = Use(use.used, reason, use.faulty and plan.used)
        if use.faulty and not told:
            unnamed.append(name)
    for name in unnamed[:_MAX_NAMED]:
        warn("sensor_unused", f"{name} is {'hardly' if uses[name].used else 'not'} used: {uses[name].reason}.", [name])
    if rest := unnamed[_MAX_NAMED:]:
        warn("sensor_unused", f"{len(rest)} more sensors are hardly or not used. inputs.csv says why.", rest)
    lost = [name for name, use in uses.items() if use.faulty and not use.used]
    tried = len(lost) + sum(use.used for use in uses.values())
    if level_of_loss(len(lost), tried) == "doubt":
        message = f"{len(lost)} of {tried} sensors fell short, so the fault may as well lie with the rest."
        warn("sensors_mostly_unused", message, lost, level="doubt")
    return uses


def sensor_summary(uses: Mapping[str, Use]) -> dict[str, Any]:
    """For `summary.json`, from which `inputs.csv` has its rows on sensors."""
    return {
        "n_given": len(uses),
        "n_used": sum(use.used for use in uses.values()),
        "not_used": {name: use.reason for name, use in uses.items() if not use.used},
        "remarks": {name: use.reason for name, use in uses.items() if use.used and use.reason},
    }


def uses_in_summary(names: Iterable[str], summary: Mapping[str, Any]) -> dict[str, Use]:
    """Undo `sensor_summary`."""
    reasons = summary["not_used"] | summary["remarks"]
    return {name: Use(name not in summary["not_used"], reasons.get(name, "")) for name in names}


def _aliases(name: str) -> list[str]:
    """What a finding may call a sensor.

    >>> _aliases("XX.A..HH?"), _aliases("XX.A"), _aliases("A")
    (['XX.A..HH?', 'XX.A', 'A'], ['XX.A', 'A'], ['A'])
    """
    codes = name.split(".")[:2]
    return list(dict.fromkeys([name, ".".join(codes), codes[-1]]))
