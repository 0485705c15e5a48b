"""The site-file keys of each module."""

from abc import abstractmethod
from typing import Self

from pydantic import PrivateAttr, model_validator

from ingest.fmcw.config import FmcwConfig, Span
from ingest.modules import a121, presence, seeed, ti
from ingest.modules.decoder import Decoder
from ingest.modules.ti_cfg import Chirp, read_cfg, send_cfg
from ingest.serial_config import SerialConfig
from ingest.serial_port import Baud, Port, port_claim
from schemas.errors import InputError
from schemas.sections import SitePath

_A121_REACH_M = 5.0


class ModuleConfig(SerialConfig):
    @abstractmethod
    def decoder(self) -> Decoder:
        """A new one."""

    async def wake(self) -> None:
        """Called when the port is open and silent. Raises Outage."""


class Mr60bha2Config(ModuleConfig):
    def decoder(self) -> Decoder:
        return seeed.FramesOrText()


class Ld6002Config(Mr60bha2Config):
    baud: Baud = 1_382_400


class TiPhaseConfig(ModuleConfig):
    baud: Baud = 921_600
    cli_port: Port | None = None
    cfg: SitePath | None = None
    _commands: list[str] = PrivateAttr(default_factory=list)
    _chirp: Chirp = PrivateAttr(default_factory=Chirp)

    @model_validator(mode="after")
    def _read_cfg(self) -> Self:
        if self.cli_port and not self.cfg:
            raise ValueError("cli_port needs cfg, the demo's .cfg file to send to it")
        try:
            if self.cfg:
                self._commands, self._chirp = read_cfg(self.cfg)
        except InputError as error:
            raise ValueError(str(error)) from None
        return self

    def claims(self) -> list[str]:
        return [port_claim(port) for port in (self.port, self.cli_port) if port]

    def decoder(self) -> Decoder:
        return ti.Phase()

    async def wake(self) -> None:
        if self.cli_port:
            await send_cfg(self.cli_port, self._commands)


class TiConfig(TiPhaseConfig, FmcwConfig):
    def decoder(self) -> Decoder:
        return ti.RangeBins(self._chirp)


class A121Config(ModuleConfig, FmcwConfig):
    ranges_m: Span = (0.3, 2.5)

    @model_validator(mode="after")
    def _within_reach(self) -> Self:
        if self.ranges_m[1] > _A121_REACH_M:
            raise ValueError(f"ranges_m must end within {_A121_REACH_M:g} m")
        return self

    def decoder(self) -> Decoder:
        return a121.Server(self.ranges_m)


class Ld2410Config(ModuleConfig):
    baud: Baud = 256_000

    def decoder(self) -> Decoder:
        return presence.Ld2410()


class C1001Config(ModuleConfig):
    def decoder(self) -> Decoder:
        return presence.C1001()
