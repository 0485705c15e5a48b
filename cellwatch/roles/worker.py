"""The worker role: the Faust agents."""

from cellwatch.roles.duty import Duty
from cellwatch.sensors import NAMES
from processors.agents import app


async def run(duty: Duty) -> None:
    bus, kafka = await duty.connect(), duty.site.kafka
    login = app.Login(kafka.sasl_mechanism, kafka.username, kafka.password(), kafka.tls_context())
    wiring = app.Wiring(
        bus.cluster.bootstrap,
        login,
        duty.site.site.data_dir / "run" / "faust",
        bus.partitions,
        NAMES,
        bus.codec,
        bus.outbox,
        duty.on_progress,
    )
    try:
        await app.run(duty.site.plans(), (site.plans() async for site in duty.changes()), wiring)
    finally:
        bus.outbox.flush(2)
