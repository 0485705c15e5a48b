"""The site file's `[standby]`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from alerting.config import WithSecret
from alerting.standby.seal import Seal
from schemas.errors import InputError
from schemas.sections import Address, Name

_SHORTEST_SECRET = 20
_HINT = "Make one with: openssl rand -hex 32"


class StandbySection(WithSecret):
    hosts: Annotated[dict[Name, Address], Field(min_length=2)]
    """Each host that runs alerting, and where the others can ask it what it is doing."""

    @model_validator(mode="after")
    def _distinct_addresses(self) -> Self:
        if len(set(self.hosts.values())) < len(self.hosts):
            raise ValueError("two hosts have the same address. Give each an address of its own")
        return self

    def seal(self) -> Seal:
        """Raises InputError."""
        try:
            secret = self.secret(_HINT)
            if len(secret) < _SHORTEST_SECRET:
                raise InputError(f"{self.secret_place} has fewer than {_SHORTEST_SECRET} characters. {_HINT}")
        except InputError as error:
            raise InputError(f"standby.{error}") from None
        return Seal(secret)

    def check_host(self, host: str) -> None:
        if host not in self.hosts:
            raise InputError(
                f"standby.hosts: this host, {host!r}, is not listed. "
                f"Add it, or say with --host which it is of {', '.join(self.hosts)}"
            )
