"""deploy/standby, against the tools' own loaders and against cellwatch. No container runs."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from kubernetes_validate import validate

from cellwatch.site.model import load
from tests import needs
from tests.deploy.shipped import DEPLOY, SITE_FILE, parse_command, read_yaml

FOLDER = DEPLOY / "standby"
MANIFESTS = {
    (each["kind"], each["metadata"]["name"]): each
    for path in FOLDER.glob("kubernetes/*.yaml")
    for each in yaml.safe_load_all(path.read_text())
}


def container(kind, role):
    return MANIFESTS[kind, f"cellwatch-{role}"]["spec"]["template"]["spec"]["containers"][0]


def assert_the_balancer_finds_the_hosts(environment, site):
    for name, address in zip(("HOST_A", "HOST_B"), site.standby.hosts.values(), strict=True):
        assert f"{environment[name]}.".startswith(f"{address.host}.")
        assert int(environment["STANDBY_PORT"]) == address.port
    assert int(environment["CONSOLE_PORT"]) == site.web.listen.port
    command = [needs.tool("haproxy", "/usr/sbin/haproxy"), "-c", "-f", FOLDER / "haproxy.cfg"]
    local = {"HOST_A": "127.0.0.1", "HOST_B": "127.0.0.1"}
    subprocess.run(command, env=environment | local, check=True)


def test_compose_runs_a_listed_host_behind_the_balancer():
    site, program = load(FOLDER / "compose" / "site.toml"), Path(sys.executable).with_name("docker-compose")
    given = {"CELLWATCH_HOST": "b", "STANDBY_SECRET": "one", "HOOK_SECRET": "two"}
    command = [
        needs.tool(str(program)),
        "--file",
        FOLDER / "compose" / "compose.yml",
        "config",
        "--format",
        "json",
    ]
    services = json.loads(subprocess.check_output(command, env=os.environ | given))["services"]

    options = parse_command(services["cellwatch"]["command"])
    assert (options["site_file"], options["host"]) == (SITE_FILE, "b")
    assert {site.standby.secret_env, site.routes[0].secret_env} == services["cellwatch"]["environment"].keys()
    published = {int(port["published"]) for port in services["cellwatch"]["ports"]}
    assert published == {site.web.listen.port, site.standby.hosts["b"].port}
    assert Path(services["cellwatch"]["build"]["context"]) == needs.REPOSITORY.resolve()
    assert Path(services["balancer"]["volumes"][0]["source"]).is_file()
    assert_the_balancer_finds_the_hosts(services["balancer"]["environment"], site)


@pytest.mark.parametrize("version", ["1.30", "1.36"])
def test_every_manifest_fits_the_strict_schema(version):
    assert {validate(manifest, version, strict=True) for manifest in MANIFESTS.values()} == {version}


def test_the_pods_are_the_hosts_of_the_site_file_and_prometheus_finds_the_acting_one():
    site, spec = (
        load(FOLDER / "kubernetes" / "site.toml"),
        MANIFESTS["StatefulSet", "cellwatch-alerting"]["spec"],
    )
    ports = {port["name"]: port["containerPort"] for port in container("StatefulSet", "alerting")["ports"]}
    pods = [f"cellwatch-alerting-{number}" for number in range(spec["replicas"])]
    assert site.standby.hosts == {pod: (f"{pod}.{spec['serviceName']}", ports["standby"]) for pod in pods}
    assert MANIFESTS["Service", spec["serviceName"]]["spec"]["clusterIP"] == "None"

    balancer = container("Deployment", "balancer")
    assert_the_balancer_finds_the_hosts(
        {each["name"]: each.get("value", "") for each in balancer["env"]}, site
    )
    (target,) = read_yaml("prometheus/prometheus.yml")["scrape_configs"][0]["static_configs"][0]["targets"]
    assert MANIFESTS["Service", target.split(":")[0]]["spec"]["selector"]["role"] == "balancer"


@pytest.mark.parametrize(("kind", "role"), [("StatefulSet", "alerting"), ("Deployment", "ingest")])
def test_each_pair_runs_its_role_on_two_nodes(kind, role):
    spec = MANIFESTS[kind, f"cellwatch-{role}"]["spec"]
    (apart,) = spec["template"]["spec"]["affinity"]["podAntiAffinity"][
        "requiredDuringSchedulingIgnoredDuringExecution"
    ]
    assert (spec["replicas"], apart["labelSelector"]) == (2, spec["selector"])
    assert parse_command(container(kind, role)["args"])["role"] == role
