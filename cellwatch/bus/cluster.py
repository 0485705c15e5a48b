"""The site file's `[kafka]`, and the same connection settings in each client's own terms."""

import os
import ssl
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from schemas.errors import InputError
from schemas.sections import Section, SitePath, Url, parse_address

ADDRESS_FILE, PASSWORD_FILE = "broker.address", "broker.password"
"""In the data folder, while a local broker runs; the second only if it asks for a login."""
KAFKA_FOLDER = "kafka"
LOCAL_USER = "cellwatch"


def _check_bootstrap(servers: str) -> str:
    return ",".join(str(parse_address(server)) for server in servers.split(","))


class Kafka(Section):
    bootstrap: Annotated[str, AfterValidator(_check_bootstrap)] | None = None
    local_auth: Annotated[bool, Field(strict=True)] = False
    schema_registry: Url | None = None
    partitions: Annotated[int, Field(ge=1, le=1000, strict=True)] = 6
    replicas: Annotated[int, Field(ge=1, le=9, strict=True)] | None = None
    tls: Annotated[bool, Field(strict=True)] = False
    ca_file: SitePath | None = None
    cert_file: SitePath | None = None
    key_file: SitePath | None = None
    sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] | None = None
    username: str | None = None
    password_env: str | None = None

    @model_validator(mode="after")
    def _belong_together(self) -> Self:
        sasl = (self.sasl_mechanism, self.username, self.password_env)
        if any(sasl) and not all(sasl):
            raise ValueError("SASL needs all of sasl_mechanism, username and password_env")
        if (self.ca_file or self.cert_file) and not self.tls:
            raise ValueError("ca_file and cert_file have no effect without TLS. Add tls = true")
        if bool(self.cert_file) != bool(self.key_file):
            raise ValueError("a client certificate needs both cert_file and key_file")
        if (self.tls or self.sasl_mechanism) and not self.bootstrap:
            raise ValueError("TLS and SASL are for a broker named in bootstrap. The local one has local_auth")
        if (self.replicas or 1) > 1 and not self.bootstrap:
            raise ValueError(
                "the local broker is one node, and keeps one replica. Name your own in bootstrap"
            )
        return self

    def password(self) -> str | None:
        if self.password_env and not os.environ.get(self.password_env):
            raise InputError(f"kafka.password_env: the environment variable {self.password_env} is not set")
        return self.password_env and os.environ[self.password_env]

    def tls_context(self) -> ssl.SSLContext | None:
        if not self.tls:
            return None
        key = "ca_file"
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
            if self.cert_file:
                key = "cert_file or key_file"
                context.load_cert_chain(self.cert_file, self.key_file, password="")
        except OSError as error:
            raise InputError(f"kafka.{key}: not a readable PEM file: {error.strerror}") from None
        return context


@dataclass(frozen=True)
class Cluster:
    bootstrap: str
    security: Kafka = field(default_factory=Kafka)
    local_password: str | None = field(default=None, repr=False)

    def login(self) -> tuple[str | None, str | None, str | None]:
        """The SASL mechanism, the user and the password."""
        if self.local_password:
            return "PLAIN", LOCAL_USER, self.local_password
        return self.security.sasl_mechanism, self.security.username, self.security.password()

    def settings(self) -> dict[str, Any]:
        """For confluent-kafka."""
        kafka, (mechanism, username, password) = self.security, self.login()
        secure = {
            "security.protocol": ("sasl_" if mechanism else "") + ("ssl" if kafka.tls else "plaintext"),
            "ssl.ca.location": kafka.ca_file,
            "ssl.certificate.location": kafka.cert_file,
            "ssl.key.location": kafka.key_file,
            "sasl.mechanism": mechanism,
            "sasl.username": username,
            "sasl.password": password,
        }
        return {key: str(value) for key, value in secure.items() if value} | {
            "bootstrap.servers": self.bootstrap,
            "reconnect.backoff.max.ms": 1000,
            "socket.keepalive.enable": True,
            # A frozen broker keeps its connections open. Only time-outs and asking the others reveal it.
            "socket.timeout.ms": 4000,
            "socket.connection.setup.timeout.ms": 4000,
            "topic.metadata.refresh.interval.ms": 2000,
            "metadata.max.age.ms": 900_000,  # by default it would shrink with that interval
            "allow.auto.create.topics": False,  # a lost topic must come back with our settings
            "log_level": 2,  # one line for each failed connection would bury our own account of an outage
        }
