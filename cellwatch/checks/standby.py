"""What each alerting host says of itself."""

from alerting.standby import peers
from alerting.standby.section import StandbySection
from cellwatch.checks.result import Result
from cellwatch.site.model import Site
from schemas.errors import InputError


async def check_standby(site: Site, standby: StandbySection) -> list[Result]:
    try:
        seal = standby.seal()
    except InputError as error:
        return [Result("FAILED", "standby", str(error))]
    async with peers.open_session() as session:
        answers = await peers.ask(session, standby.hosts, seal)
    results = [_judge(host, str(address), answers.get(host)) for host, address in standby.hosts.items()]
    if len(acting := [host for host, status in answers.items() if status.acting]) > 1:
        results.append(
            Result("FAILED", "standby", f"{' and '.join(acting)} both act, and do not hear each other")
        )
    for host in sorted({cell.ingest_host for cell in site.cells if cell.ingest_host} - standby.hosts.keys()):
        results.append(
            Result("warning", "standby", f"ingest_host {host!r} is not in standby.hosts. Is it a typo?")
        )
    return results


def _judge(host: str, address: str, status: peers.Status | None) -> Result:
    subject = f"standby {host}"
    if status is None:
        return Result("warning", subject, f"no answer at {address}: it is not running, or has another secret")
    doing = "acts" if status.acting else "stands by"
    if not (status.in_touch_s and status.in_step):
        return Result("warning", subject, f"{doing}, and is not in step with Kafka")
    return Result("ok", subject, f"{doing}, in step with Kafka")
