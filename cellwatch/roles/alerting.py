"""The alerting role, wired to the site."""

from alerting import role
from cellwatch.roles.context import RoleContext
from cellwatch.site.connection import keep_connecting


async def run(context: RoleContext) -> None:
    changes = (site.alerting().units async for site in context.changes())
    await role.run(
        context.site.alerting(), lambda: keep_connecting(context.site), context.on_progress, changes
    )
