"""A few faults of benchmarks/campaign, on three real brokers and two hosts."""

import subprocess
import sys

import pytest

from tests import needs

pytestmark = [pytest.mark.live, pytest.mark.paced, pytest.mark.timeout(600)]


def test_no_alarm_acknowledgement_or_session_is_lost_and_the_journals_agree(tmp_path):
    needs.apache_kafka()
    needs.tool("haproxy", "/usr/sbin/haproxy")
    faults = ["kill-host", "freeze-alerting", "cut-off-acting-host", "freeze-broker"]
    command = [sys.executable, "-m", "benchmarks.campaign", "--faults=4", f"--keep={tmp_path / 'site'}"]

    done = subprocess.run(
        [*command, *(f"--only={fault}" for fault in faults)],
        cwd=needs.REPOSITORY,
        capture_output=True,
        text=True,
    )

    assert done.returncode == 0, done.stdout + done.stderr
    assert "| all faults | 4 | 0 | 0 |" in done.stdout
