"""The Prometheus rules and Alertmanager's routing, through those programs' own tools."""

import re
import subprocess
from typing import get_args

import pytest

from alerting.config import Kind
from tests import needs
from tests.deploy.shipped import DEPLOY, read_yaml, rules


def run(tool, *arguments):
    done = subprocess.run([needs.tool(tool), *arguments], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_promtool_accepts_the_configuration_and_passes_the_timelines():
    assert "SUCCESS" in run(
        "promtool", "check", "config", "--syntax-only", DEPLOY / "prometheus/prometheus.yml"
    )
    assert "SUCCESS" in run("promtool", "test", "rules", DEPLOY / "prometheus/rules.test.yml")


def test_every_rule_is_seen_to_fire_and_has_a_runbook_entry():
    names = [rule["alert"] for rule in rules()]
    cases = [
        case for test in read_yaml("prometheus/rules.test.yml")["tests"] for case in test["alert_rule_test"]
    ]
    assert {case["alertname"] for case in cases if case["exp_alerts"]} == set(names)
    assert {case["alertname"] for case in cases if not case["exp_alerts"]} == set(names) - {
        "CellwatchWatchdog"
    }
    runbook = (needs.REPOSITORY / "docs" / "runbook.md").read_text()
    assert re.findall(r"^## (Cellwatch\w+)$", runbook, re.MULTILINE) == names
    assert [rule["annotations"]["runbook"] for rule in rules()] == [
        f"docs/runbook.md#{name.lower()}" for name in names
    ]


def test_no_rule_has_the_name_of_an_alarm_that_cellwatch_sends_itself():
    alarms = {"cellwatch" + kind.replace("_", "") for kind in (*get_args(Kind), "test", "heartbeat")}
    assert not alarms & {rule["alert"].lower() for rule in rules()}


@pytest.mark.parametrize(
    ("labels", "receivers"),
    [
        ("alertname=CellwatchAlertingDown severity=critical", "staff,engineers"),
        ("alertname=CellwatchLagging severity=warning", "engineers"),
        ("alertname=CellwatchWatchdog severity=none", "watchdog"),
        ("alertname=CellwatchHeartbeat alarm_id=heartbeat life=false priority=low", "nobody"),
        ("kind=no_breathing alarm_id=1 life=true priority=high severity=critical", "staff"),
        ("kind=out_of_bed alarm_id=1 life=true priority=medium severity=warning", "staff"),
        ("kind=not_monitored alarm_id=1 life=false priority=medium severity=warning", "staff"),
        ("kind=sensor_fault alarm_id=1 life=false priority=low severity=info", "engineers"),
        ("kind=test alarm_id=1 life=false priority=low severity=info", "staff"),
    ],
)
def test_alertmanager_routes(labels, receivers):
    config = f"--config.file={DEPLOY / 'alertmanager/alertmanager.yml'}"
    assert run("amtool", "config", "routes", "test", config, *labels.split()).strip() == receivers
