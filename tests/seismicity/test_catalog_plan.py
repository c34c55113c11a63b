"""What the planner makes of the settings of mechanisms and regions."""

import json

import numpy as np
import pytest

from seismake._core.errors import InputError
from seismake._core.plan_file import RuleFile
from seismake.seismicity._study.plan_files.catalog import FitMechanisms


@pytest.fixture
def planned(plan, tmp_path):
    def saved(text, name):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    def rules(**settings):
        saved("event_id,time,latitude,longitude\n1,1986-06-11T23:59:58.5,36.15,136.75\n", "origins.txt")
        saved("KMJ 19700101 19700101\n", "backwards")
        study = plan(saved(json.dumps({"seismicity": {"a": {"events": "origins.txt", **settings}}}), "campaign.yaml"))
        return {path.rpartition("/")[2].removesuffix(".json"): content for path, content in study.plan.items()}

    return rules


def test_reversed_stations_are_codes_or_files(planned):
    rule = RuleFile.from_bytes(planned(mechanisms={"reversed": ["KZ.AMJ", "backwards"]})["fit_mechanisms"])
    assert FitMechanisms(**rule.settings).reversals.values.tolist() == [["KZ.AMJ", -np.inf, np.inf], ["KMJ", 0, 86400]]


def test_how_beachballs_are_drawn_concerns_the_report_alone(planned):
    lower, upper = planned(), planned(mechanisms={"hemisphere": "upper"})
    assert [name for name in lower if lower[name] != upper[name]] == ["report_seismicity"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"mechanisms": {"reversed": "scsn.reverse"}}, "no file matches"),
        ({"regions": {"all": {"latitude": 0, "longitude": 0, "radius_km": 1}}}, "whole catalogue"),
        (
            {"regions": {"x": {"latitude": 0, "longitude": 0, "radius_km": 1, "min_depth_km": 5, "max_depth_km": 2}}},
            "Swap",
        ),
    ],
)
def test_what_is_refused(settings, message, planned):
    with pytest.raises(InputError, match=message):
        planned(**settings)
