"""The broker: the site's own, or the means to start a local one."""

from collections.abc import Iterator

from cellwatch.bus.admin import BusUnavailable, Topics
from cellwatch.bus.broker_data import set_aside_folders
from cellwatch.bus.clients import KafkaBus
from cellwatch.bus.cluster import ADDRESS_FILE, KAFKA_FOLDER
from cellwatch.bus.jars import NoKafka, java_command
from cellwatch.bus.topics import MOST_REPLICAS, in_sync_replicas
from cellwatch.checks.result import Result
from cellwatch.site.connection import connect
from cellwatch.site.model import Site
from schemas.codec import Codec, RegistryUnavailable
from schemas.errors import InputError
from schemas.topics import ALERTS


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
            if cause := bus.unfit_for_workers():
                return Result("FAILED", "broker", cause), bus
            name = site.kafka.bootstrap or "the local broker"
            return Result("ok", "broker", f"{name} answers; the topics have {bus.partitions} partitions"), bus
    try:
        java_command()
    except NoKafka as cause:
        return Result(
            "warning", "broker", f"{cause}, so the bus will be memory-only: not for real cells"
        ), None
    return Result("ok", "broker", "not running; Java and Apache Kafka are there for `cellwatch run`"), None


def check_local_broker(site: Site, bus: KafkaBus | None) -> Iterator[Result]:
    open_to_all = "any user of this machine can write to the local broker, and so silence a cell"
    if not site.kafka.local_auth:
        yield Result("warning", "broker login", f"{open_to_all}. Set local_auth = true under [kafka]")
    elif bus and not bus.cluster.local_password:
        yield Result("warning", "broker login", f"{open_to_all}. Restart the site, on Apache Kafka")
    for folder in set_aside_folders(site.site.data_dir / KAFKA_FOLDER):
        yield Result(
            "warning", "broker data", f"damaged files were set aside in {folder}. Remove it when done"
        )


def check_replicas(topics: Topics, wanted: int | None) -> Result:
    """cellwatch never alters a topic, so one made by hand or on fewer brokers stays as it is."""
    wanted = wanted or min(topics.brokers, MOST_REPLICAS)
    if few := [name for name, replicas in topics.replicas.items() if replicas < wanted]:
        fix = "Add some with kafka-reassign-partitions"
        return Result("warning", "replicas", f"{_some(few)}: fewer than {wanted} replicas. {fix}")
    try:
        in_sync = topics.in_sync_replicas()
    except BusUnavailable as error:
        return Result("warning", "replicas", f"min.insync.replicas cannot be read: {error}")
    for name, replicas in topics.replicas.items():
        right = in_sync_replicas(replicas)
        if not right <= in_sync[name] <= max(replicas - 1, 1):
            same = [
                other
                for other in in_sync
                if (topics.replicas[other], in_sync[other]) == (replicas, in_sync[name])
            ]
            found = f"min.insync.replicas is {in_sync[name]} of {replicas}"
            return Result(
                "warning", "replicas", f"{_some(same)}: {found}. Set it to {right} with kafka-configs"
            )
    return Result("ok", "replicas", f"every topic has {min(topics.replicas.values())} or more")


def check_registry(url: str) -> Result:
    from cellwatch.bus.registry import SchemaRegistry  # slow to import

    try:
        Codec(SchemaRegistry(url)).register(ALERTS.name, ALERTS.record_class)
    except RegistryUnavailable as error:
        return Result("FAILED", "schema registry", str(error))
    return Result("ok", "schema registry", "it answers, and takes the alerts' schema")


def _some(names: list[str]) -> str:
    return names[0] + (f" and {len(names) - 1} more" if len(names) > 1 else "")
