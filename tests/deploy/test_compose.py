"""docker-compose.yml, through Docker Compose's own loader. No container runs."""

import json
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from cellwatch import sensors
from cellwatch.roles import roles_of
from cellwatch.site.model import load
from tests import needs
from tests.deploy.shipped import DEPLOY, SITE_FILE, parse_command, read_yaml

FILE = needs.REPOSITORY / "docker-compose.yml"
SITE = load(DEPLOY / "compose" / "site.toml")


def compose_config(text):
    program = needs.tool(str(Path(sys.executable).with_name("docker-compose")))
    command = [program, "--project-directory", FILE.parent, "--file", "-", "config", "--format", "json"]
    return subprocess.run(command, input=text, capture_output=True, text=True, check=False)


@pytest.fixture(scope="module")
def services():
    done = compose_config(FILE.read_text())
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout)["services"]


def running(services, command):
    return [service for service in services.values() if (service.get("command") or [""])[0] == command]


@pytest.mark.parametrize(
    ("right", "wrong"), [("read_only:", "readonly:"), ("service:ingest", "service:ingets")]
)
def test_the_loader_refuses_a_mistake(right, wrong):
    done = compose_config(FILE.read_text().replace(right, wrong))
    assert done.returncode != 0
    assert re.search("readonly|ingets", done.stderr)


def test_every_role_runs_on_a_data_dir_of_its_own_with_a_probe(services):
    roles = running(services, "run")
    assert sorted(parse_command(role["command"])["role"] for role in roles) == sorted(roles_of(SITE))
    data_dir, volumes = str(SITE.site.data_dir), []
    for role in roles:
        assert (
            Path(role["command"][1])
            == parse_command(role["healthcheck"]["test"][2:])["site_file"]
            == SITE_FILE
        )
        mounts = {mount["target"]: mount["source"] for mount in role["volumes"]}
        assert Path(mounts["/etc/cellwatch"]) == DEPLOY / "compose"
        if data_dir in mounts:
            volumes.append(mounts[data_dir])
        else:
            assert f"{data_dir}:uid=10001,gid=10001" in role["tmpfs"]
    assert sorted(volumes) == ["journal", "spool"]


def test_each_cell_has_a_simulator_on_the_loopback_of_ingest(services):
    simulators = running(services, "simulate")
    options = [parse_command(simulator["command"]) for simulator in simulators]
    assert {simulator["network_mode"] for simulator in simulators} == {"service:ingest"}
    assert all(each["scene"] in sensors.get(each["sensor_name"]).simulator.scenes for each in options)
    assert [
        f"http://127.0.0.1:{each['port']}/" for each in sorted(options, key=lambda each: each["port"])
    ] == [sensor.url for cell in SITE.cells for sensor in cell.sensors]


def test_the_services_name_each_other_rightly(services):
    prometheus = read_yaml("prometheus/prometheus.yml")
    (source,) = read_yaml("grafana/provisioning/datasources/prometheus.yml")["datasources"]
    jobs = [*prometheus["scrape_configs"], *prometheus["alerting"]["alertmanagers"]]
    addresses = [target for job in jobs for target in job["static_configs"][0]["targets"]]
    for address in [*addresses, urlsplit(source["url"]).netloc, urlsplit(SITE.routes[0].url).netloc]:
        name, port = address.split(":")
        assert services[name]["ports"][0]["target"] == int(port)
    assert SITE.web.listen == ("0.0.0.0", services["alerting"]["ports"][0]["target"])
    assert f"//{SITE.kafka.bootstrap}," in services["kafka"]["environment"]["KAFKA_ADVERTISED_LISTENERS"]
    (provider,) = read_yaml("grafana/provisioning/dashboards/cellwatch.yml")["providers"]
    mounts = {mount["target"]: mount["source"] for mount in services["grafana"]["volumes"]}
    assert Path(mounts[provider["options"]["path"]]) == DEPLOY / "grafana" / "dashboards"


def test_the_secrets_are_made_once_and_reach_both_sides(services, tmp_path):
    script = services["secrets"]["command"][0].replace("$$", "$")
    made = []
    for _ in range(2):
        subprocess.run([*services["secrets"]["entrypoint"], script], cwd=tmp_path, check=True)
        made.append({f"/secrets/{path.name}": path.read_text() for path in tmp_path.iterdir()})
    assert made[0] == made[1]
    assert len(set(made[0].values())) == len(made[0])
    wanted = {
        "alerting": str(SITE.web.tokens[0].secret_file),
        "prometheus": read_yaml("prometheus/prometheus.yml")["scrape_configs"][0]["authorization"][
            "credentials_file"
        ],
        "grafana": services["grafana"]["environment"]["GF_SECURITY_ADMIN_PASSWORD__FILE"],
    }
    assert wanted["alerting"] == wanted["prometheus"]
    for name, path in wanted.items():
        assert re.fullmatch("[0-9a-f]{48}", made[0][path])
        assert ("secrets", "/secrets") in [
            (mount["source"], mount["target"]) for mount in services[name]["volumes"]
        ]


def test_the_archive_and_its_key_reach_its_role_and_alerting_alone(services, tmp_path):
    def holders(volume):
        return {
            name: (mount["target"], mount.get("read_only", False))
            for name, service in services.items()
            for mount in service.get("volumes", [])
            if mount["source"] == volume
        }

    folder, key_file, maker = str(SITE.archive.folder), SITE.archive.secret_file, services["archive-key"]
    assert holders("archive") == {"archive": (folder, False), "alerting": (folder, True)}
    assert re.search(f"--owner 10001 .* {folder}$", (DEPLOY / "Dockerfile").read_text(), re.MULTILINE)
    reader = (str(key_file.parent), True)
    assert holders("archive-key") == {
        "archive-key": ("/var/lib/cellwatch", False),
        "archive": reader,
        "alerting": reader,
    }
    section, made = SITE.archive.model_copy(update={"secret_file": tmp_path / key_file.name}), []
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.defpath}"}
    for _ in range(2):
        subprocess.run([*maker["entrypoint"], *maker["command"]], cwd=tmp_path, env=environment, check=True)
        made += section.keys().keys
    assert made[0] == made[1]


def test_nothing_is_published_beyond_loopback_and_what_is_mounted_exists(services):
    for service in services.values():
        assert all(port["host_ip"] == "127.0.0.1" for port in service.get("ports", []))
        assert all(Path(m["source"]).is_dir() for m in service.get("volumes", []) if m["type"] == "bind")
        assert re.fullmatch(r"(\w+/)?\w+:(v?[\d.]+|local)", service["image"])


def test_the_image_is_not_root_and_is_built_from_the_package_alone():
    final_stage = (DEPLOY / "Dockerfile").read_text().rpartition("\nFROM ")[2]
    assert re.findall("^USER (.*)", final_stage, re.MULTILINE) == ["10001:10001"]
    project = tomllib.loads((needs.REPOSITORY / "pyproject.toml").read_text())
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    lines = (needs.REPOSITORY / ".dockerignore").read_text().splitlines()
    assert "*" in lines
    assert {line[1:] for line in lines if line.startswith("!")} == {
        *packages,
        "pyproject.toml",
        "requirements.lock",
        project["project"]["readme"],
    }
