"""The site file's `[web]` and `[[routes]]`, and what alerting needs to know of the rest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from schemas.sections import Address, HostPort, Section, Url


class Web(Section):
    listen: Address = HostPort("127.0.0.1", 8080)


class Route(Section):
    kind: Literal["webhook"]
    url: Url
    secret_env: str


@dataclass(frozen=True)
class Config:
    site: str
    data_dir: Path
    units: Mapping[str, str | None]
    """Every cell, with its wing or ward."""
    web: Web
    routes: Sequence[Route]
