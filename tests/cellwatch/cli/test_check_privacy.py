"""What `cellwatch check` says of things that other users of the machine can get at."""

import zipfile

from cellwatch.checks.broker import check_local_broker
from cellwatch.checks.private_files import check_private_files
from cellwatch.runtime import processes
from cellwatch.site.model import load
from tests.cellwatch.cli.test_check import cell, write_site
from tests.live import cellwatch

CELLS = [cell("A-1", {"kind": "external", "sensor": "doppler"})]


def test_keys_secrets_and_backups_are_named_until_they_are_private(tmp_path):
    route = {"kind": "apprise", "secret_file": "sms"}
    file = write_site(tmp_path, CELLS, routes=[route], archive={"secret_file": "archive.key"})
    for name, member in (("monday.zip", "site.toml"), ("photos.zip", "a.jpg")):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.writestr(member, "")
    private = [tmp_path / name for name in ("sms", "archive.key", "monday.zip")]

    for mode, named in ((0o640, private), (0o600, [])):
        for path in private:
            path.touch()
            path.chmod(mode)
        assert [result.subject for result in check_private_files(load(file), file)] == list(map(str, named))


def test_init_turns_the_brokers_login_on_and_a_site_without_it_is_warned(tmp_path):
    assert cellwatch("init", tmp_path / "new.toml").returncode == 0

    assert list(check_local_broker(load(tmp_path / "new.toml"), None)) == []
    (warning,) = check_local_broker(load(write_site(tmp_path, CELLS)), None)
    assert (warning.outcome, "local_auth = true" in warning.text) == ("warning", True)


def test_a_key_that_is_sent_to_a_file_makes_it_private(tmp_path):
    with (tmp_path / "key").open("wb") as key:
        (tmp_path / "key").chmod(0o644)
        assert processes.spawn(processes.cellwatch_command("archive", "key"), key).wait() == 0

    assert (tmp_path / "key").stat().st_mode & 0o777 == 0o600
