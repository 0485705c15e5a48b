"""The systemd unit, against cellwatch. systemd does not run."""

from configparser import ConfigParser
from pathlib import Path

from cellwatch.roles import STOP_WITHIN_S
from tests.deploy.shipped import DEPLOY, parse_command


def test_it_runs_every_role_and_gives_them_time_to_stop():
    (unit := ConfigParser()).read(DEPLOY / "cellwatch.service")
    options = parse_command(unit["Service"]["ExecStart"].split()[1:])
    assert (Path(options["site_file"]), options["role"]) == (Path("site.toml"), None)
    assert unit.getint("Service", "TimeoutStopSec") > 2 * STOP_WITHIN_S
