import logging
import os
import socket
from pathlib import Path
from typing import Annotated

import typer

from alerting import role as alerting
from cellwatch.cli.options import choice
from cellwatch.roles import ROLES, roles_of, run_role
from cellwatch.roles.supervisor import supervise
from cellwatch.runtime.logs import start_logging
from cellwatch.site.model import load
from schemas.errors import InputError

log = logging.getLogger(__name__)

_BROKER = "broker"
_HOST = "CELLWATCH_HOST"


def run(
    site_file: Annotated[Path, typer.Argument(metavar="SITE.TOML", help="The site file.")],
    role: Annotated[
        str | None, typer.Option(metavar="|".join([*ROLES, _BROKER]), help="Run one role only.")
    ] = None,
    host: Annotated[
        str | None,
        typer.Option(
            envvar=_HOST, metavar="NAME", help="With a standby: this host's name, if not the system's."
        ),
    ] = None,
) -> None:
    """Watch a site: run every role, and restart any that dies or stalls. Ctrl-C stops it."""
    site = load(site_file)
    host = os.environ[_HOST] = host or socket.gethostname()  # a supervisor's children inherit it
    start_logging(choice("--role", role, [*ROLES, _BROKER]) if role else "supervisor", site.site.log_format)
    try:
        site.site.data_dir.mkdir(parents=True, exist_ok=True)
        if role in (None, "alerting"):
            alerting.check(site.alerting())
            if site.standby:
                site.standby.check_host(host)
        if site.standby and role in (None, "alerting", "ingest"):
            site.standby.seal()
        if role in (None, "worker"):
            site.try_methods()
        site.kafka.password()
        site.kafka.tls_context()
    except OSError as error:
        raise InputError(
            f"{site_file}: site.data_dir: cannot use {error.filename}: {error.strerror}"
        ) from None
    except InputError as error:
        raise InputError(f"{site_file}: {error}") from None

    if role in ROLES:
        run_role(site, site_file, role, host)
    elif role == _BROKER and site.kafka.bootstrap:
        raise InputError(f"{site_file}: kafka.bootstrap is set, so there is no local broker to run")
    else:
        if not role and not site.routes:
            log.warning("the site file has no [[routes]], so no alert is sent anywhere")
        supervise(site, site_file, [] if role else roles_of(site), with_broker=site.kafka.bootstrap is None)
