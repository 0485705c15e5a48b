"""What the command line needs to work on a site's files, whether or not the site is running."""

import getpass
import os
from collections.abc import Iterator
from contextlib import contextmanager

from alerting.access.accounts import Accounts, new_key
from alerting.config import Config
from alerting.errors import Missing, Refused, Unavailable
from alerting.journal.writer import Journal
from alerting.runtime.clock import Clock
from schemas.errors import InputError


class LocalAdmin:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.accounts, self.journal = (
            Accounts(config.accounts_file, Clock()),
            Journal(config.journal_file, Clock()),
        )
        try:
            self.actor = f"shell/{getpass.getuser()}"  # no account's name has a slash
        except (KeyError, OSError):  # a container's user may have no name
            self.actor = f"shell/{os.getuid()}"

    def record(self, type: str, *, cell: str | None = None, alarm: str | None = None, **data: object) -> None:
        self.journal.record(type, actor=self.actor, cell=cell, alarm=alarm, **data)

    def link(self, name: str, lasts_s: float) -> str:
        """An address that signs its holder in as `name`."""
        key = new_key()
        self.accounts.add_key(key, "link", name, lasts_s)
        self.record("user.link_made", name=name, lasts_s=lasts_s)
        return f"{self.config.web.url}/signin/{key}"


@contextmanager
def open_admin(config: Config) -> Iterator[LocalAdmin]:
    """Writes the journal at the end. Raises InputError for whatever is refused."""
    admin = LocalAdmin(config)
    try:
        yield admin
        try:
            admin.journal.write()
        except Unavailable as error:
            raise InputError(f"done, but {config.journal_file} cannot be written: {error}") from None
    except (Missing, Refused, Unavailable) as error:
        raise InputError(str(error)) from None
    finally:
        admin.journal.close()
