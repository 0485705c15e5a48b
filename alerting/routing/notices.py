"""The two alerts that belong to no alarm."""

from schemas.records import Alert


def _notice(type: str, alarm_id: str, site: str, time_us: int, detail: str, actor: str | None) -> Alert:
    return Alert(
        id=f"{type}-{time_us:x}",
        type=type,
        time_us=time_us,
        alarm_id=alarm_id,
        site=site,
        unit=None,
        cell="",
        sensor=None,
        kind=type,
        life=False,
        priority="low",
        raised_us=time_us,
        detail=detail,
        actor=actor,
    )


def heartbeat(site: str, time_us: int, detail: str) -> Alert:
    return _notice("heartbeat", "heartbeat", site, time_us, detail, None)


def marked_test(site: str, time_us: int, actor: str) -> Alert:
    detail = "TEST of the alert routes. Nobody is in danger, and no action is needed."
    return _notice("test", f"test-{time_us:x}", site, time_us, detail, actor)
