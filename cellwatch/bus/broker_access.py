"""Who may use the local broker: cellwatch itself, and subscribers, who may only read."""

import logging
import re
import secrets
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from confluent_kafka.admin import (  # type: ignore[attr-defined]
    AclBinding,
    AclOperation,
    AclPermissionType,
    AdminClient,
    ResourcePatternType,
    ResourceType,
)

from cellwatch.bus.cluster import LOCAL_USER
from cellwatch.runtime.files import write_whole

log = logging.getLogger(__name__)

_SUBSCRIBER = "subscriber"
_PLAIN = "org.apache.kafka.common.security.plain.PlainLoginModule required"
_FOR_LIBRDKAFKA, _FOR_JAVA = "subscriber.properties", "subscriber-java.properties"
_OURS = "cellwatch.properties"


@dataclass(frozen=True)
class Access:
    password: str = field(repr=False)
    subscriber_password: str = field(repr=False)

    @classmethod
    def load(cls, folder: Path) -> Self:
        """Makes up the passwords that the folder does not have."""
        return cls(_password(folder, _OURS), _password(folder, _FOR_LIBRDKAFKA, _FOR_JAVA))

    def save(self, folder: Path, bootstrap: str) -> None:
        """As files that a stock client takes for its settings."""
        common = f"bootstrap.servers={bootstrap}\nsecurity.protocol=SASL_PLAINTEXT\nsasl.mechanism=PLAIN\n"
        java = f'sasl.jaas.config={_PLAIN} username="{_SUBSCRIBER}" password="{self.subscriber_password}";\n'
        files = {
            _OURS: f"sasl.username={LOCAL_USER}\nsasl.password={self.password}\n",
            _FOR_LIBRDKAFKA: f"sasl.username={_SUBSCRIBER}\nsasl.password={self.subscriber_password}\n",
            _FOR_JAVA: java,
        }
        for name, login in files.items():
            write_whole(folder / name, common + login)

    def server_properties(self) -> str:
        """The controller's port needs the login too: it takes changes to topics and permissions."""
        logins = (
            f'{_PLAIN} username="{LOCAL_USER}" password="{self.password}" '
            f'user_{LOCAL_USER}="{self.password}" user_{_SUBSCRIBER}="{self.subscriber_password}";'
        )
        return f"""\
listener.security.protocol.map=BROKER:SASL_PLAINTEXT,CONTROLLER:SASL_PLAINTEXT
sasl.enabled.mechanisms=PLAIN
sasl.mechanism.inter.broker.protocol=PLAIN
sasl.mechanism.controller.protocol=PLAIN
listener.name.broker.plain.sasl.jaas.config={logins}
listener.name.controller.plain.sasl.jaas.config={logins}
authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer
super.users=User:{LOCAL_USER}
"""


def let_subscribers_read(admin: AdminClient) -> None:
    """Raises KafkaException. In one of our own groups, a subscriber could take cells from the workers."""
    allow, deny = AclPermissionType.ALLOW, AclPermissionType.DENY
    rules = [
        (ResourceType.TOPIC, "cellwatch.", ResourcePatternType.PREFIXED, allow),
        (ResourceType.TOPIC, "cellwatch.internal.", ResourcePatternType.PREFIXED, deny),
        (ResourceType.GROUP, "*", ResourcePatternType.LITERAL, allow),
        (ResourceType.GROUP, "cellwatch-", ResourcePatternType.PREFIXED, deny),
    ]
    bindings = [
        AclBinding(kind, name, pattern, f"User:{_SUBSCRIBER}", "*", AclOperation.READ, permission)
        for kind, name, pattern, permission in rules
    ]
    for created in admin.create_acls(bindings, request_timeout=3).values():
        created.result()


def _password(folder: Path, *names: str) -> str:
    there = [folder / name for name in names if (folder / name).exists()]
    for path in there:
        if found := re.search(rb'password="?([0-9a-f]{48})\b', path.read_bytes()):
            return found[1].decode()
    if there:
        log.error("%s is damaged, and gets a new password. Replace any copy of it", there[0])
    return secrets.token_hex(24)
