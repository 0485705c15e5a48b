"""The local broker's files after a power cut, and a site whose broker never starts."""

import pytest

from cellwatch.bus import broker_data
from cellwatch.bus.apache import ApacheKafka
from cellwatch.bus.broker_access import Access
from cellwatch.runtime.processes import free_port
from tests import needs
from tests.live import wait_until

WHOLE = {
    "meta.properties": "#\nnode.id=1\nversion=1\ncluster.id=MkU3OEVBNTcwNTJENDM2Qg\n",
    "recovery-point-offset-checkpoint": "0\n2\ncellwatch.dead-letters 0 17\n__consumer_offsets 0 4\n",
    "cleaner-offset-checkpoint": "",
    "cellwatch.alerts-0/leader-epoch-checkpoint": "0\n1\n0 0\n",
    "cellwatch.alerts-0/partition.metadata": "version: 0\ntopic_id: 7Yh_u-3sQ0aPzU0yB1x2Cg",
    "__cluster_metadata-0/quorum-state": '{"leaderId":1,"data_version":0}',
}
NO_JAVA = ["sh", "-c", "mkdir -p data; exit 1"]


@pytest.fixture
def folder(tmp_path):
    for name, text in WHOLE.items():
        (tmp_path / "data" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "data" / name).write_text(text)
    broker_data.keep_identity(tmp_path)
    return tmp_path


def contents(folder):
    return {str(path.relative_to(folder)): path.read_text() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("name", [name for name, text in WHOLE.items() if text])
@pytest.mark.parametrize(
    "damage", [lambda text: "\0" * len(text), lambda text: text[:4]], ids=["zeroed", "cut"]
)
def test_only_the_damaged_file_is_set_aside(folder, name, damage):
    (folder / "data" / name).write_text(damage(WHOLE[name]))
    broker_data.repair(folder)

    (aside,) = broker_data.set_aside_folders(folder)
    assert contents(aside / "data") == {name: damage(WHOLE[name])}
    assert contents(folder / "data") == {
        other: text for other, text in WHOLE.items() if other != name or name == "meta.properties"
    }


def test_data_that_is_not_the_cause_is_put_back(folder):
    node = ApacheKafka(folder, NO_JAVA, with_login=False)
    wait_until(lambda: node.keep_running() or broker_data.set_aside_folders(folder), "the try without data")
    wait_until(lambda: node.keep_running() or not broker_data.set_aside_folders(folder), "its return")
    node.close()

    assert contents(folder / "data") == WHOLE


@pytest.mark.parametrize("text", [bytes(5), b"", b"\xff\xfe", b"99999999"])
def test_the_port_outlasts_its_file(folder, text):
    (folder / "port").write_text(str(port := free_port()))
    first = ApacheKafka(folder, NO_JAVA, with_login=False)
    first.keep_running()
    first.close()
    (folder / "port").write_bytes(text)

    assert ApacheKafka(folder, NO_JAVA, with_login=False).bootstrap == f"127.0.0.1:{port}"


def test_the_subscribers_password_outlasts_one_of_its_files(tmp_path):
    access = Access.load(tmp_path)
    access.save(tmp_path, "127.0.0.1:9092")
    (tmp_path / "subscriber.properties").write_bytes(bytes(100))

    assert Access.load(tmp_path) == access != Access.load(tmp_path / "other")


@pytest.mark.live
@pytest.mark.paced
def test_the_console_runs_and_a_route_is_told_though_the_broker_never_starts(live_site, tmp_path):
    needs.apache_kafka()
    (tmp_path / "var").mkdir()
    (tmp_path / "var" / "kafka").write_text("not a folder")
    live_site.write([{"id": "A-1", "sensors": [{"id": "s", "kind": "external", "sensor": "doppler"}]}])
    live_site.process = live_site.spawn("run", live_site.file)

    wait_until(lambda: live_site.raised("A-1", "not_monitored"), "word of it", 200)
    assert live_site.get("/healthz")[0] == 200
    assert "Kafka cannot be started" in live_site.log.read_text()
