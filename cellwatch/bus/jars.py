"""Finds Java and Apache Kafka's jars."""

import hashlib
import logging
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

log = logging.getLogger(__name__)

_POM = Path(__file__).with_name("kafka-pom.xml")
_COPY = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"
_OLDEST_JAVA = 17
_MAVEN_TIMEOUT_S = 600


class NoKafka(Exception):
    """Apache Kafka cannot run on this machine; the message says why."""


def java_command() -> list[str]:
    """Java with Kafka on its class path. The first call on a machine may take a minute."""
    return [_java(), "-cp", str(_jars() / "*")]


def _java() -> str:
    home = os.environ.get("JAVA_HOME")
    java = (home and shutil.which("java", path=Path(home) / "bin")) or shutil.which("java")
    if not java:
        raise NoKafka("Java is not installed")
    said = subprocess.run([java, "-version"], capture_output=True, text=True, check=False).stderr
    version = re.search(r'version "(\d+)', said)
    if not version or int(version[1]) < _OLDEST_JAVA:
        raise NoKafka(f"Kafka needs Java {_OLDEST_JAVA} or later")
    return java


def _jars() -> Path:
    if home := os.environ.get("KAFKA_HOME"):
        if not any(Path(home).glob("libs/kafka_*.jar")):
            raise NoKafka(f"KAFKA_HOME is {home}, which has no libs/kafka_*.jar")
        return Path(home) / "libs"
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "cellwatch"
    jars = cache / f"kafka-{hashlib.sha256(_POM.read_bytes()).hexdigest()[:12]}"
    if not jars.is_dir():
        _resolve(jars)
    return jars


def _resolve(jars: Path) -> None:
    maven = shutil.which("mvn")
    if maven is None:
        raise NoKafka("KAFKA_HOME is not set, and there is no Maven to fetch Kafka")
    log.info("fetching Apache Kafka with Maven, once, into %s", jars)
    try:
        jars.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=jars.parent) as work:
            pom, fetched = shutil.copy(_POM, work), Path(work) / "jars"
            command = [maven, "--batch-mode", "--quiet", "--file", pom, _COPY, f"-DoutputDirectory={fetched}"]
            subprocess.run(command, capture_output=True, text=True, timeout=_MAVEN_TIMEOUT_S, check=True)
            fetched.rename(jars)  # all or nothing, so that an interrupted fetch is not taken for a whole one
    except subprocess.CalledProcessError as error:
        raise NoKafka(
            f"Maven could not fetch Kafka: {(error.stdout or error.stderr).strip()[:300]}"
        ) from None
    except (OSError, subprocess.TimeoutExpired) as error:
        if not jars.is_dir():  # else another process fetched them meanwhile
            raise NoKafka(f"Maven could not fetch Kafka: {error}") from None
