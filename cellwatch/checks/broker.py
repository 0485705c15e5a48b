"""The broker: the site's own, or the means to start a local one."""

from cellwatch.bus.admin import BusUnavailable
from cellwatch.bus.clients import KafkaBus
from cellwatch.bus.cluster import ADDRESS_FILE
from cellwatch.bus.jars import NoKafka, java_command
from cellwatch.checks.result import Result
from cellwatch.site.connection import connect
from cellwatch.site.model import Site
from schemas.errors import InputError


def check_broker(site: Site, is_running: bool) -> tuple[Result, KafkaBus | None]:
    """Blocks. Like any role, it creates the topics that are missing."""
    is_needed = bool(site.kafka.bootstrap) or is_running
    if is_needed or (site.site.data_dir / ADDRESS_FILE).exists():
        try:
            bus = connect(site)
        except (BusUnavailable, InputError, OSError) as error:
            if is_needed:  # else a site that was killed has left the address behind
                return Result("FAILED", "broker", str(error)), None
        else:
            name = site.kafka.bootstrap or "the local broker"
            return Result("ok", "broker", f"{name} answers; the topics have {bus.partitions} partitions"), bus
    try:
        java_command()
    except NoKafka as cause:
        return Result(
            "warning", "broker", f"{cause}, so the bus will be memory-only: not for real cells"
        ), None
    return Result("ok", "broker", "not running; Java and Apache Kafka are there for `cellwatch run`"), None
