"""The manifests, against the Kubernetes API's schemas. No cluster runs."""

import copy

import pytest
import yaml
from kubernetes_validate import ValidationError, validate

from cellwatch.roles import roles_of
from cellwatch.site.model import load
from tests.deploy.shipped import DEPLOY, SITE_FILE, parse_command, read_yaml

SITE = load(DEPLOY / "kubernetes" / "site.toml")
MANIFESTS = [
    each for path in sorted(DEPLOY.glob("kubernetes/*.yaml")) for each in yaml.safe_load_all(path.read_text())
]
CLAIMS = {each["metadata"]["name"] for each in MANIFESTS if each["kind"] == "PersistentVolumeClaim"}
DEPLOYMENTS = {
    container["name"]: each
    for each in MANIFESTS
    if each["kind"] == "Deployment"
    for container in each["spec"]["template"]["spec"]["containers"]
}


def only(kind):
    (manifest,) = [each for each in MANIFESTS if each["kind"] == kind]
    return manifest


def pod(role):
    return DEPLOYMENTS[role]["spec"]["template"]["spec"]


def container_of(role):
    (container,) = [each for each in pod(role)["containers"] if each["name"] == role]
    return container


def mounted(role, path):
    """The volume, and whether it is read-only."""
    (mount,) = [each for each in container_of(role)["volumeMounts"] if each["mountPath"] == str(path)]
    (volume,) = [each for each in pod(role)["volumes"] if each["name"] == mount["name"]]
    return volume, mount.get("readOnly", False)


@pytest.mark.parametrize("version", ["1.30", "1.36"])
def test_every_manifest_fits_the_strict_schema(version):
    assert {validate(manifest, version, strict=True) for manifest in MANIFESTS} == {version}


def test_the_schema_refuses_a_mistake():
    wrong = copy.deepcopy(DEPLOYMENTS["worker"])
    wrong["spec"]["template"]["spec"]["containers"][0]["livenessProbe"]["timeout"] = 10
    with pytest.raises(ValidationError, match="timeout"):
        validate(wrong, "1.36", strict=True)


@pytest.mark.parametrize("role", roles_of(SITE))
def test_each_role_runs_unprivileged_with_probes_and_follows_the_site_file(role):
    spec, container = DEPLOYMENTS[role]["spec"], container_of(role)
    assert spec["selector"]["matchLabels"] == spec["template"]["metadata"]["labels"]
    options = parse_command(container["args"])
    assert (options["role"], options["site_file"]) == (role, SITE_FILE)
    assert pod(role)["securityContext"]["runAsNonRoot"]
    assert container["securityContext"]["readOnlyRootFilesystem"]
    mounts = container["volumeMounts"]
    in_pod = {mount["name"] for each in pod(role)["containers"] for mount in each["volumeMounts"]}
    assert in_pod == {volume["name"] for volume in pod(role)["volumes"]}
    assert {"/etc/cellwatch", str(SITE.site.data_dir)} <= {mount["mountPath"] for mount in mounts}
    assert not any("subPath" in mount for mount in mounts)  # such a mount never sees a change
    for probe in (container["startupProbe"], container["livenessProbe"]):
        if role == "alerting":
            assert probe["httpGet"]["path"] == "/healthz"
        else:
            assert probe["exec"]["command"][:2] == ["cellwatch", "alive"]
            assert parse_command(probe["exec"]["command"][1:])["site_file"] == SITE_FILE


@pytest.mark.parametrize("role", ["alerting", "ingest", "backlog", "archive"])
def test_a_role_that_must_be_alone_never_overlaps_itself(role):
    spec = DEPLOYMENTS[role]["spec"]
    assert (spec["replicas"], spec["strategy"]) == (1, {"type": "Recreate"})


def test_the_console_stays_in_service_through_an_outage_and_keeps_its_journal():
    service, container = only("Service"), container_of("alerting")
    assert container["readinessProbe"]["httpGet"]["path"] == "/healthz"
    assert service["spec"]["selector"] == DEPLOYMENTS["alerting"]["spec"]["selector"]["matchLabels"]
    (port,) = service["spec"]["ports"]
    assert container["ports"] == [{"name": port["targetPort"], "containerPort": SITE.web.listen.port}]
    scraped = read_yaml("prometheus/prometheus.yml")["scrape_configs"][0]["static_configs"][0]["targets"]
    assert scraped == [f"{service['metadata']['name']}:{port['port']}"]
    assert mounted("alerting", SITE.site.data_dir)[0]["persistentVolumeClaim"]["claimName"] in CLAIMS


def test_alerting_reads_what_the_archive_writes_and_outlives_its_faults():
    volume, read_only = mounted("archive", SITE.archive.folder)
    assert (volume["persistentVolumeClaim"]["claimName"] in CLAIMS, read_only) == (True, False)
    assert mounted("alerting", SITE.archive.folder) == (volume, True)
    key, _ = mounted("archive", SITE.archive.secret_file.parent)
    assert mounted("alerting", SITE.archive.secret_file.parent) == (key, True)
    made = f"secret generic {key['secret']['secretName']} --from-file {SITE.archive.secret_file.name}="
    assert made in (DEPLOY.parent / "docs" / "deploy.md").read_text()
    assert key["secret"]["optional"]
    assert only("Service")["spec"]["publishNotReadyAddresses"]
    assert mounted("archive", SITE.site.data_dir) != mounted("alerting", SITE.site.data_dir)
