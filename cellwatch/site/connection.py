"""A site's bus, ready to use: found, with its topics made and its schemas registered."""

import logging
import time
from contextlib import suppress

from cellwatch.bus.admin import BusUnavailable, TooFewBrokers, Topics
from cellwatch.bus.clients import KafkaBus
from cellwatch.bus.cluster import ADDRESS_FILE, PASSWORD_FILE, Cluster
from cellwatch.bus.topics import MOST_REPLICAS, topic_settings
from cellwatch.sensors import NAMES
from cellwatch.site.model import Site
from schemas.codec import Codec, RegistryUnavailable
from schemas.topics import all_topics

log = logging.getLogger(__name__)

_WAIT_FOR_BROKERS_S = 20  # those of a new cluster do not all start at once


def connect(site: Site, fewest_replicas: int = 1) -> KafkaBus:
    """One attempt. Raises BusUnavailable."""
    site.kafka.tls_context()  # names a bad file, which the client would not
    cluster = Cluster(site.kafka.bootstrap, site.kafka) if site.kafka.bootstrap else _local_cluster(site)
    topics = Topics(cluster, topic_settings(), site.kafka.partitions)
    topics.ensure(fewest_replicas)
    return KafkaBus(cluster, _codec(site), topics)


def keep_connecting(site: Site) -> KafkaBus:
    """For a role, which from then on also makes lost topics again."""
    named, refusals, logged = len((site.kafka.bootstrap or "").split(",")), 0, ""
    while True:
        try:
            bus = connect(site, min(named, MOST_REPLICAS) if refusals < _WAIT_FOR_BROKERS_S else 1)
        except BusUnavailable as error:
            refusals += isinstance(error, TooFewBrokers)
            if (cause := str(error).partition(" (after ")[0]) != logged:
                log.warning("%s; trying again", logged := cause)
            time.sleep(1)
        else:
            bus.topics.keep()
            return bus


def _local_cluster(site: Site) -> Cluster:
    address, password = site.site.data_dir / ADDRESS_FILE, site.site.data_dir / PASSWORD_FILE
    try:
        return Cluster(address.read_text(), site.kafka, password.read_text() if password.exists() else None)
    except PermissionError as error:
        raise BusUnavailable(
            f"{error.filename} is private. Run this as the user that runs the site"
        ) from None
    except (OSError, UnicodeError):
        raise BusUnavailable("the site's local broker is not running; `cellwatch run` starts it") from None


def _codec(site: Site) -> Codec:
    if site.kafka.schema_registry is None:
        return Codec()
    from cellwatch.bus.registry import SchemaRegistry  # slow to import

    codec = Codec(SchemaRegistry(site.kafka.schema_registry, site.site.data_dir / "schema-ids.json"))
    for topic in all_topics(NAMES):
        with suppress(RegistryUnavailable):
            codec.register(topic.name, topic.record_class)
    return codec
