"""The alerting role, wired to the site."""

from alerting import role
from cellwatch.bus.connection import keep_connecting
from cellwatch.roles.duty import Duty


async def run(duty: Duty) -> None:
    changes = (site.alerting().units async for site in duty.changes())
    await role.run(duty.site.alerting(), lambda: keep_connecting(duty.site), duty.on_progress, changes)
