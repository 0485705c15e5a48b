"""What the sections of the site file share, whichever package defines them."""

from pathlib import Path
from typing import Annotated, NamedTuple
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationInfo


class Section(BaseModel):
    """A table of the site file. An unknown key is an error, since a typo must not fall back to a default."""

    model_config = ConfigDict(extra="forbid", frozen=True, str_strip_whitespace=True, allow_inf_nan=False)


class HostPort(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def parse_address(text: object) -> HostPort:
    if isinstance(text, HostPort):
        return text
    host, _, port = str(text).strip().rpartition(":")
    host = host.strip("[]")
    if not host or "/" in host or not port.isdecimal() or not 0 < int(port) < 65536:
        raise ValueError(f'{text!r} is not an address. Write host:port, such as "127.0.0.1:8080"')
    return HostPort(host, int(port))


def _check_url(text: str) -> str:
    parts = urlsplit(text)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError('not a web address. Write it in full, such as "http://127.0.0.1:9001/"')
    return text


def _check_name(text: str) -> str:
    if not 0 < len(text) <= 64 or not text.isprintable() or "/" in text:
        raise ValueError('use 1 to 64 printable characters without "/", such as "A-101"')
    return text


def _beside_site_file(path: Path, info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("folder", ".")) / path.expanduser()


Address = Annotated[HostPort, BeforeValidator(parse_address)]
Url = Annotated[str, AfterValidator(_check_url)]
Name = Annotated[str, AfterValidator(_check_name)]
SitePath = Annotated[Path, AfterValidator(_beside_site_file)]
