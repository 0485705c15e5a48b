"""The alerting role, wired to the site."""

from alerting import role
from alerting.standby.host import Host
from cellwatch.bus.coordination import KafkaCoordination
from cellwatch.roles.context import RoleContext
from cellwatch.site.connection import keep_connecting


async def run(context: RoleContext) -> None:
    site, config = context.site, context.site.alerting()
    changes = (changed.alerting().units async for changed in context.changes())
    host = Host(config, site.standby, context.host, KafkaCoordination(site.kafka)) if site.standby else None
    await role.run(config, lambda: keep_connecting(site), context.on_progress, changes, host)
