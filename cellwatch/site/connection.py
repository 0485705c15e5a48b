"""A site's bus, ready to use: found, with its topics made and its schemas registered."""

import logging
import time

from cellwatch.bus.admin import BusUnavailable, ensure_topics
from cellwatch.bus.clients import KafkaBus
from cellwatch.bus.cluster import ADDRESS_FILE, Cluster
from cellwatch.bus.topics import topic_settings
from cellwatch.sensors import NAMES
from cellwatch.site.model import Site
from schemas.codec import Codec
from schemas.topics import all_topics

log = logging.getLogger(__name__)


def connect(site: Site) -> KafkaBus:
    """One attempt. Raises BusUnavailable."""
    bootstrap = site.kafka.bootstrap
    if bootstrap is None:
        try:
            bootstrap = (site.site.data_dir / ADDRESS_FILE).read_text()
        except FileNotFoundError:
            raise BusUnavailable(
                "the site's local broker is not running; start it with `cellwatch run`"
            ) from None
    site.kafka.tls_context()  # names a bad file, which the client would not
    cluster = Cluster(bootstrap, site.kafka)
    partitions = ensure_topics(cluster, topic_settings(), site.kafka.partitions)
    return KafkaBus(cluster, _codec(site.kafka.schema_registry), partitions)


def keep_connecting(site: Site) -> KafkaBus:
    while True:
        try:
            return connect(site)
        except BusUnavailable as error:
            log.warning("%s; trying again", error)
            time.sleep(1)


def _codec(registry_url: str | None) -> Codec:
    if registry_url is None:
        return Codec()
    from cellwatch.bus.registry import SchemaRegistry  # slow to import

    codec = Codec(SchemaRegistry(registry_url))
    try:
        for topic in all_topics(NAMES):
            codec.register(topic.name, topic.record_class)
    except Exception as error:  # the client lets its HTTP library's errors through
        raise BusUnavailable(f"the schema registry: {error}") from None
    return codec
