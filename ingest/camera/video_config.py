"""The site file's table for a video camera."""

import os
from pathlib import Path
from typing import Annotated, Self
from urllib.parse import quote, urlsplit
from zlib import crc32

from pydantic import AfterValidator, Field, IPvAnyAddress, ValidationInfo, model_validator

from ingest.adapter import SensorConfig
from ingest.camera.tracker import register
from schemas.errors import InputError
from schemas.sections import Address, Section

Four = tuple[float, float, float, float]


_Level = Annotated[int, Field(ge=0, le=255, strict=True)]


class SkinLimits(Section):
    """The lowest and highest value that is skin, each from 0 to 255. A hue may wrap through red, as [220, 50]."""

    hue: tuple[_Level, _Level]
    saturation: tuple[_Level, _Level]
    lightness: tuple[_Level, _Level]

    @model_validator(mode="after")
    def _lowest_first(self) -> Self:
        for name in ("saturation", "lightness"):
            if getattr(self, name)[0] >= getattr(self, name)[1]:
                raise ValueError(f"{name} is [lowest, highest], and the first must be less")
        return self

    def __str__(self) -> str:
        return f"{{ {', '.join(f'{name} = {list(limits)}' for name, limits in self)} }}"


def _check_source(text: str, info: ValidationInfo) -> str:
    if "://" not in text:
        return str(Path((info.context or {}).get("folder", "."), Path(text).expanduser()).absolute())
    parts = urlsplit(text)
    # Motion JPEG over HTTP carries no timestamps: FFmpeg makes up 25 a second, which would scale the pulse.
    if parts.scheme not in ("rtsp", "rtsps") or not parts.hostname or parts.port == 0:
        raise ValueError('expected a file, a webcam such as "/dev/video0", or "rtsp://host/path"')
    return text


def _check_region(region: Four) -> Four:
    if min(region[:2]) < 0 or min(region[2:]) < 40:
        raise ValueError("expected [x, y, width, height] in pixels, at least 40 wide and high")
    return region


def _check_registration(pairs: list[Four]) -> list[Four]:
    register(pairs)
    return pairs


class CameraVideoConfig(SensorConfig):
    source: Annotated[str, Field(min_length=1), AfterValidator(_check_source)]
    password_env: str | None = None
    region: Annotated[Four, AfterValidator(_check_region)] | None = None
    tracker: Address | None = None
    sender: IPvAnyAddress | None = None
    registration: Annotated[list[Four], AfterValidator(_check_registration)] = Field(default_factory=list)
    skin: SkinLimits | None = None

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.region and self.tracker:
            raise ValueError("give a region or a tracker, not both")
        if (self.registration or self.sender) and not self.tracker:
            raise ValueError("registration and sender describe a tracker, and there is none")
        if self.password_env and not urlsplit(self.source).username:
            raise ValueError('password_env needs a user in the source, as in "rtsp://user@host/path"')
        return self

    @property
    def is_file(self) -> bool:
        return "://" not in self.source and not self.source.startswith("/dev/")

    @property
    def name(self) -> str:
        """The source without what may be secret in it."""
        if "://" not in self.source:
            return self.source
        parts = urlsplit(self.source)
        return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}"

    def address(self) -> str:
        """The source with its password. Raises InputError if that is not set."""
        if not self.password_env:
            return self.source
        if not (password := os.environ.get(self.password_env)):
            raise InputError(f"the variable {self.password_env}, for the camera's password, is not set")
        parts = urlsplit(self.source)
        netloc = f"{parts.username}:{quote(password, safe='')}@{parts.netloc.rpartition('@')[2]}"
        return parts._replace(netloc=netloc).geturl()

    def claims(self) -> list[str]:
        """One picture may serve several beds, each through a region or a tracker of its own."""
        if self.tracker:
            return [f"UDP on {self.tracker} from any sender"]
        # The path tells a recorder's channels apart, and may hold a token.
        path = (
            f" (stream {crc32(''.join(urlsplit(self.source)[2:]).encode()):08x})"
            if "://" in self.source
            else ""
        )
        return [f"the camera {self.name}{path}" + (f", region {list(self.region)}" if self.region else "")]

    def device(self) -> str:
        return self.source
