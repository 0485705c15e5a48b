"""The site file's `[web]`, `[alarms]`, `[rounds]` and `[[routes]]`, and what alerting needs of the rest."""

import ipaddress
import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, IPvAnyNetwork, PlainValidator, ValidationInfo, model_validator

from alerting.reports.archive import Archive
from schemas import plugins
from schemas.errors import InputError
from schemas.mqtt import BrokerUrl, Topic
from schemas.profiles import PROFILES
from schemas.records import Priority
from schemas.sections import Address, HostPort, Name, Section, SitePath, Url

Role = Literal["viewer", "display", "door", "officer", "supervisor", "admin"]
Kind = Literal[
    "no_breathing",
    "breathing_rate",
    "heart_rate",
    "convulsion",
    "out_of_bed",
    "sensor_fault",
    "not_monitored",
    "round_overdue",
    "rate_drift",
    "route_down",
    "no_console",
    "journal_failed",
    "standby_down",
    "overloaded",
    "breathing_unseen",
    "profile_relaxed",
    "cell_removed",
    "no_route",
    "outside_order",
    "site_stopped",
    "watch_lowered",
    "test_mode",
    "watch_review",
    "help_needed",
    "medical_call",
]
Units = Mapping[str, str | None]
"""Every cell, with its wing or ward."""
TOPIC_ROUTE = "topic"
JOURNAL_FILE = "journal.sqlite"

_Interval = Annotated[float, Field(ge=1, le=3600)]


def _check_variable(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z_]\w*", name) or name.startswith("whsec_"):
        raise ValueError('give the name of an environment variable, such as "HOOK_SECRET", not the secret')
    return name


class WithSecret(Section):
    secret_env: Annotated[str, AfterValidator(_check_variable)] | None = None
    secret_file: SitePath | None = None
    needs_secret: ClassVar[bool] = True

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.secret_env and self.secret_file:
            raise ValueError("has both secret_env and secret_file. Keep one")
        if self.needs_secret and not (self.secret_env or self.secret_file):
            raise ValueError(
                "secret_env is missing. Name the variable that holds the secret, or a secret_file"
            )
        return self

    @property
    def secret_place(self) -> str:
        if self.secret_env:
            return f"secret_env: the environment variable {self.secret_env}"
        return f"secret_file: {self.secret_file}"

    def secret(self, hint: str = "") -> str:
        """Empty if the section names none. Raises InputError, which never holds the secret."""
        if self.secret_file:
            try:
                text = self.secret_file.read_text(encoding="utf-8-sig", errors="replace").strip()
            except OSError as error:
                raise InputError(f"{self.secret_place} cannot be read: {error.strerror}") from None
        elif self.secret_env:
            text = os.environ.get(self.secret_env, "").strip()
        else:
            return ""
        if not text:
            raise InputError(
                f"{self.secret_place} is {'not set' if self.secret_env else 'empty'}. {hint}".strip()
            )
        if not text.isprintable():
            raise InputError(f"{self.secret_place} must hold one line of text")
        return text


class Token(WithSecret):
    """A machine's token that a deployment hands to both sides."""

    name: Name
    role: Role = "viewer"


class Oidc(WithSecret):
    """The site's identity provider. The secret is the client's."""

    issuer: Url
    client_id: Annotated[str, Field(min_length=1)]
    name_claim: Annotated[str, Field(min_length=1)] = "preferred_username"

    @model_validator(mode="after")
    def _encrypted(self) -> Self:
        parts = urlsplit(self.issuer)
        if parts.scheme != "https" and not _is_loopback(parts.hostname or ""):
            raise ValueError(
                "issuer must start with https://, or anyone on the network could vouch for a user"
            )
        return self


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class Web(Section):
    listen: Address = HostPort("127.0.0.1", 8080)
    tls_cert: SitePath | None = None
    tls_key: SitePath | None = None
    tokens: list[Token] = Field(default_factory=list)
    public_url: Url | None = None
    trusted_proxies: list[IPvAnyNetwork] = Field(default_factory=list)
    oidc: Oidc | None = None

    @model_validator(mode="after")
    def _whole_pair(self) -> Self:
        if (self.tls_cert is None) != (self.tls_key is None):
            raise ValueError("tls_cert and tls_key go together. Give both, or neither")
        return self

    @property
    def on_loopback(self) -> bool:
        return _is_loopback(self.listen.host)

    @property
    def url(self) -> str:
        """Where a browser finds the console; without `public_url`, one on this machine."""
        if self.public_url:
            return self.public_url.rstrip("/")
        host = "localhost" if self.listen.host in ("0.0.0.0", "::") else self.listen.host
        return f"{'https' if self.tls_cert else 'http'}://{HostPort(host, self.listen.port)}"


def _check_profile(name: str) -> str:
    if name not in PROFILES:
        raise ValueError(f"unknown profile {name!r}. Choose from {', '.join(PROFILES)}")
    return name


class WatchLevel(Section):
    name: Name
    profile: Annotated[str, AfterValidator(_check_profile)]
    check_s: Annotated[float, Field(ge=10, le=3600)]


_WATCH_LEVELS = (
    WatchLevel(name="raised", profile="standard", check_s=900),
    WatchLevel(name="close", profile="high", check_s=600),
    WatchLevel(name="acute", profile="high", check_s=300),
)


class Alarms(Section):
    escalate_s: Annotated[float, Field(ge=1, le=600)] = 60
    resound_s: Annotated[float, Field(ge=1, le=600)] = 120
    recheck_s: Annotated[float, Field(ge=1, le=900)] = 300
    technical_escalate_s: _Interval = 300
    technical_resound_s: Annotated[float, Field(ge=1, le=8 * 3600)] = 3600
    unseen_check_s: Annotated[float, Field(ge=10, le=900)] = 300
    group_cells: Annotated[int, Field(ge=2, strict=True)] = 5
    no_console_s: Annotated[float, Field(ge=10, le=3600)] | None = None
    drift_percent: Annotated[float, Field(ge=10, le=100)] | None = None
    label_to_close: Annotated[bool, Field(strict=True)] = False
    watch_levels: Annotated[list[WatchLevel], Field(min_length=1)] = Field(
        default_factory=lambda: [*_WATCH_LEVELS]
    )

    @model_validator(mode="after")
    def _distinct_levels(self) -> Self:
        if len({level.name for level in self.watch_levels}) < len(self.watch_levels):
            raise ValueError("two watch_levels have one name. Give each its own")
        return self


class Rounds(Section):
    longest_s: Annotated[float, Field(ge=10, le=900)] = 900
    units: Annotated[list[Name], Field(min_length=1)] | None = None


class Route(WithSecret):
    kind: str
    name: Name | None = None
    tier: Annotated[int, Field(ge=1, le=9, strict=True)] = 1
    units: Annotated[list[Name], Field(min_length=1)] | None = None
    kinds: Annotated[list[Kind], Field(min_length=1)] | None = None
    priorities: Annotated[list[Priority], Field(min_length=1)] | None = None


class WebhookRoute(Route):
    url: Url
    heartbeat_s: _Interval | None = None


class AlertmanagerRoute(Route):
    url: Url
    heartbeat_s: _Interval | None = None
    needs_secret = False


class PagerDutyRoute(Route):
    url: Url = "https://events.pagerduty.com/v2/enqueue"


class AppriseRoute(Route):
    """The secret is the Apprise URL, since that holds the account's password."""


class HeartbeatRoute(Route):
    """The URL may be given as the secret instead, since whoever knows it can fake a heartbeat."""

    url: Url | None = None
    heartbeat_s: _Interval = 30
    needs_secret = False


class MqttRoute(Route):
    """The secret is the password."""

    broker: BrokerUrl
    topic: Topic = "cellwatch/alerts"
    username: str | None = None
    ca_file: SitePath | None = None
    heartbeat_s: _Interval | None = None
    needs_secret = False

    @model_validator(mode="after")
    def _whole_account(self) -> Self:
        if (self.secret_env or self.secret_file) and not self.username:
            raise ValueError("a password needs a username")
        return self


_ROUTES: dict[str, type[Route]] = {
    "webhook": WebhookRoute,
    "alertmanager": AlertmanagerRoute,
    "pagerduty": PagerDutyRoute,
    "apprise": AppriseRoute,
    "heartbeat": HeartbeatRoute,
    "mqtt": MqttRoute,
}


def _route(table: Any, info: ValidationInfo) -> Route:
    if not isinstance(table, dict):
        raise ValueError("a route is a table. Start it with [[routes]]")
    kind = table.get("kind")
    kinds = list(_ROUTES | plugins.installed("routes"))
    if not isinstance(kind, str) or kind not in kinds:
        found = "kind is missing" if kind is None else f"unknown kind {kind!r}"
        raise ValueError(f"{found}. Choose from {', '.join(kinds)}")
    model = _ROUTES.get(kind) or getattr(plugins.load("routes", kind), "config", None)
    if not (isinstance(model, type) and issubclass(model, Route)):
        raise ValueError(f"the plug-in {kind!r} has no `config` that is a subclass of Route")
    return model.model_validate(table, context=info.context)


AnyRoute = Annotated[Route, PlainValidator(_route)]


@dataclass(frozen=True)
class Config:
    site: str
    data_dir: Path
    units: Units
    """The cells at the start; `AlertService.set_cells` changes them later."""
    web: Web
    routes: Sequence[Route]
    alarms: Alarms = field(default_factory=Alarms)
    rounds: Rounds | None = None
    bed_kinds: Collection[str] = ()
    """The kinds of sensor that can tell an empty bed."""
    archive: Archive | None = None

    @property
    def journal_file(self) -> Path:
        return self.data_dir / JOURNAL_FILE

    @property
    def accounts_file(self) -> Path:
        return self.data_dir / "accounts.sqlite"

    def named_routes(self) -> list[tuple[str, Route]]:
        return [
            (route.name or f"{route.kind}-{number}", route) for number, route in enumerate(self.routes, 1)
        ]
