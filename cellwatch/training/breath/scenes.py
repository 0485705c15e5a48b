"""The scenes that the model learns from. When it fails on some kind of thing, add that kind here."""

from dataclasses import replace
from typing import cast

import numpy as np

from cellwatch.simulator.body import Person, act_out, log_uniform, wander
from cellwatch.simulator.doppler.radar import Radar, observe
from cellwatch.simulator.doppler.room import PHYSICS_HZ, Bursts, Fan, Neighbour
from cellwatch.simulator.doppler.scenes import Scene, stage
from cellwatch.simulator.script import Act, Doing, arrest, cut_to, dying, hanging, ordinary_life, varied_life

_ENDINGS = {
    "none": 0.52,
    "at rest": 0.18,
    "dying": 0.04,
    "hanging": 0.15,
    "leaves": 0.03,
    "vanishes": 0.04,
    "empty": 0.04,
}
_ROOMS = {"quiet": 0.48, "fan": 0.25, "lamp": 0.16, "bursts": 0.04, "neighbour": 0.07}
_LIVES = {"calm": 0.15, "turns": 0.25, "holds": 0.15, "varied": 0.45}
_CLOSE_CALLS = {
    "slow machine": 0.38,
    "quick machine": 0.13,
    "holds": 0.1,
    "twitches": 0.14,
    "null point": 0.09,
    "coupled": 0.06,
    "sleep apnoea": 0.1,
}
_FIRST_SEEN = {"absent": 0.2, "hold": 0.05, "walk": 0.35, "fidget": 0.05, "rest": 0.35}


def _pick(rng: np.random.Generator, odds: dict[str, float]) -> str:
    return str(rng.choice(list(odds), p=list(odds.values())))


def _life(rng: np.random.Generator, duration_s: float, sort: str) -> list[Act]:
    if sort == "varied":
        return varied_life(rng, duration_s)
    acts = [Act("rest", duration_s if sort == "calm" else rng.uniform(10, 40))]
    while sum(act.duration_s for act in acts) < duration_s:
        if sort == "turns":
            acts += [Act("shift", rng.uniform(2, 12)), Act("rest", log_uniform(rng, 40, 300))]
        elif sort == "sleep apnoea" and rng.random() < 0.1:
            acts += [Act("shallow", rng.uniform(40, 200)), Act("rest", rng.uniform(10, 60))]
        elif sort == "sleep apnoea":  # two or three breaths may be all that parts the pauses
            acts += [Act("hold", rng.uniform(12, 38)), Act("deep", log_uniform(rng, 5, 20))]
        else:
            acts += [
                Act("full" if rng.random() < 0.6 else "hold", rng.uniform(7, 30)),
                Act("rest", rng.uniform(15, 50)),
            ]
    return acts


def _script(rng: np.random.Generator, duration_s: float, ending: str, settled: bool) -> list[Act]:
    """`settled` keeps the person at rest for long enough before the end to be told from the room."""
    if ending == "empty":
        return [Act("absent" if rng.random() < 0.6 else "hold", duration_s)]
    life = _life(rng, duration_s, _pick(rng, _LIVES))
    if ending == "none":
        return life
    lived_s = rng.uniform(0.15, 0.75) * duration_s
    acts = [*cut_to(life, lived_s), Act("rest", rng.uniform(35, 70) if settled else rng.uniform(0.1, 15))]
    match ending:
        case "at rest":
            acts += arrest(rng, duration_s, rng.random() < 0.3)
        case "dying":
            acts += dying(rng, duration_s)
        case "hanging":
            acts += hanging(rng, duration_s)
        case _:
            acts += [Act("walk", rng.uniform(3, 15))] * (ending == "leaves") + [Act("absent", duration_s)]
    if rng.random() < 0.3:  # back again, or revived
        acts = cut_to(acts, rng.uniform(lived_s + 50, max(duration_s, lived_s + 60)))
        acts += [Act("shift", rng.uniform(2, 10))] * (rng.random() < 0.5) + varied_life(rng, duration_s)
    return acts


def scene(rng: np.random.Generator, duration_s: float) -> Scene:
    person = Person.varied(rng) if rng.random() < 0.75 else Person.random(rng)
    radar = Radar.varied(rng, person) if rng.random() < 0.65 else Radar.random(rng)
    ending, room = _pick(rng, _ENDINGS), _pick(rng, _ROOMS)
    is_phase = radar.output in ("phase", "unwrapped")
    if is_phase and rng.random() < (0.65 if radar.output == "unwrapped" else 0.12):
        ending, room = _pick(rng, {"vanishes": 0.75, "empty": 0.25}), "quiet"
        radar = _without_clutter(rng, radar)
    elif ending in ("vanishes", "empty") and radar.output == "iq":
        radar = replace(radar, restless=log_uniform(rng, 0.01, 0.3))
    # A machine's strength is set against the breath's own swing, which is never more than the whole echo.
    swing = min(person.chest_mm / 4 * 51.7 / radar.wavelength_mm, 2) if rng.random() < 0.5 else 1
    if room in ("fan", "lamp"):
        fan = Fan.random(rng) if room == "fan" else Fan.lamp(rng)
        if room == "fan" and rng.random() < 0.5:
            fan = replace(fan, frequency_hz=log_uniform(rng, 0.08, 1), wandering=log_uniform(rng, 1e-4, 3e-3))
        radar = replace(radar, fan=replace(fan, strength=fan.strength * swing))
    elif room == "bursts":
        radar = replace(radar, bursts=Bursts.random(rng))
    elif room == "neighbour":
        radar = replace(radar, neighbour=Neighbour.beside(rng, person))
        ending = ending if ending == "none" else "at rest"
    script = cut_to(
        _script(rng, duration_s, ending, room == "neighbour" or (room != "quiet" and rng.random() < 0.5)),
        duration_s,
    )
    script, views = _as_seen(radar, script), None
    if room != "neighbour" and radar.noise < 3e-3 and rng.random() < 0.35:  # seen from the side at times
        views = tuple(log_uniform(rng, 0.1, 1) for _ in range(len(script) + 1))
    at_null = (
        radar.output == "two-gain" and rng.random() < 0.2 and script[0] == Act("rest", script[0].duration_s)
    )
    return stage(
        rng, script, person, replace(radar, views=views, at_null=at_null and script[0].duration_s > 20)
    )


def long_scene(rng: np.random.Generator, duration_s: float) -> Scene:
    """Life at its true pace, seldom with an arrest. Without these, long faint breathing is taken for a neighbour's."""
    person = Person.random(rng) if rng.random() < 0.65 else Person.varied(rng)
    radar = Radar.random(rng) if rng.random() < 0.65 else Radar.varied(rng, person)
    person = (
        replace(person, chest_mm=rng.uniform(1, 3)) if radar.noise < 3e-3 and rng.random() < 0.3 else person
    )
    script = [Act("walk", rng.uniform(30, 200))] * (rng.random() < 0.12) + ordinary_life(rng, duration_s)
    if rng.random() < 0.15:
        lived = [*cut_to(script, rng.uniform(0.5, 0.85) * duration_s), Act("rest", 20)]
        script = lived + (hanging(rng, duration_s) if rng.random() < 0.5 else arrest(rng, duration_s, False))
    fan = Fan.random(rng) if rng.random() < 0.25 else None
    return stage(rng, _as_seen(radar, cut_to(script, duration_s)), person, replace(radar, fan=fan))


def start_scene(rng: np.random.Generator, duration_s: float) -> Scene:
    """A sensor's first look, where noise, a walker and faint breathing are most alike."""
    person = Person.random(rng)
    radar = Radar.random(rng) if rng.random() < 0.8 else Radar.varied(rng, person)
    doing = cast(Doing, _pick(rng, _FIRST_SEEN))
    if doing == "rest" and rng.random() < 0.5 and radar.noise < 3e-3:
        person = replace(person, chest_mm=rng.uniform(1, 3))
    if rng.random() < 0.2:
        radar = replace(radar, fan=Fan.random(rng))
    return stage(rng, _as_seen(radar, [Act(doing, duration_s)]), person, radar)


def bedside_scene(rng: np.random.Generator, duration_s: float) -> Scene:
    """Someone awake, who pants or holds their breath, before a radar that sees every heartbeat."""
    person = replace(Person.varied(rng), inhale_share=rng.uniform(0.3, 0.5), waning=0)
    if is_exerted := rng.random() < 0.35:
        person = replace(person, breathing_bpm=rng.uniform(12, 40), chest_mm=log_uniform(rng, 2.5, 20))
        person = replace(person.exerted(rng), pause_share=0, tremor=log_uniform(rng, 0.005, 0.1))
    else:
        person = replace(person, breathing_bpm=rng.uniform(8, 28), chest_mm=log_uniform(rng, 1, 10))
        person = replace(
            person,
            heart_bpm=rng.uniform(48, 110),
            heart_mm=min(log_uniform(rng, 0.08, 0.8), person.chest_mm / 4),
            settling=log_uniform(rng, 0.03, 0.35),
        )
    radar = Radar.varied(rng, person, "phase" if rng.random() < 0.7 else "iq")
    script = _life(rng, duration_s, "holds" if rng.random() < (0.2 if is_exerted else 0.8) else "calm")
    return stage(rng, cut_to(script, duration_s), person, radar)


def turn_scene(rng: np.random.Generator, duration_s: float) -> Scene:
    """After a turn the breaths have no known size. A heartbeat, or an echo that wanders, must not pass for them."""
    person = Person.random(rng)
    radar = Radar.random(rng, "iq" if rng.random() < 0.5 else None)
    if radar.output == "iq" and rng.random() < 0.5:
        radar = Radar.varied(rng, person, "iq")
    away = [Act("absent", rng.uniform(10, 40)), Act("walk", rng.uniform(3, 8))] * (rng.random() < 0.15)
    script = [Act("rest", rng.uniform(20, 60)), *away, Act("shift", rng.uniform(3, 9))]
    if rng.random() < 0.7:
        script += [Act("rest", 0.1 if rng.random() < 0.6 else rng.uniform(1, 60)), Act("hold", duration_s)]
    script = _as_seen(radar, cut_to([*script, Act("rest", duration_s)], duration_s))
    body = act_out(rng, person, script, PHYSICS_HZ)
    if rng.random() < 0.75:
        memory_s, step_mm = log_uniform(rng, 2, 30), person.chest_mm * log_uniform(rng, 0.01, 0.12)
        creep_mm = step_mm * np.sqrt(memory_s / 2) * wander(rng, len(body.trunk_mm), memory_s * PHYSICS_HZ)
        body = replace(body, trunk_mm=body.trunk_mm + creep_mm)
    return Scene(script, body, observe(rng, body, radar), radar)


def faint_scene(rng: np.random.Generator, duration_s: float) -> Scene:
    """A turn leaves the chest nearly edge-on. Breaths barely show above the noise, and so does their end."""
    person = replace(Person.random(rng), chest_mm=log_uniform(rng, 1, 3.5))
    radar = Radar.random(rng)
    radar = replace(radar, views=(log_uniform(rng, 0.15, 1), log_uniform(rng, 0.07, 0.35)))
    if radar.output != "iq" and rng.random() < 0.5:  # far off, where a breath is a few counts
        radar = replace(radar, counts=log_uniform(rng, 3, 12))
    script = [Act("rest", rng.uniform(15, 60)), Act("shift", rng.uniform(3, 9))]
    script += [Act("rest", rng.uniform(10, 0.6 * duration_s)), Act("hold", duration_s)] * (
        rng.random() < 0.75
    )
    return stage(rng, cut_to([*script, Act("rest", duration_s)], duration_s), person, radar)


def slow_scene(rng: np.random.Generator, duration_s: float) -> Scene:
    """Near a null each slow breath shows twice, and looks like an ordinary rate. Some are ordinary rates."""
    person = replace(Person.random(rng), breathing_bpm=log_uniform(rng, 5, 14))
    return stage(rng, [Act("rest", duration_s)], person, Radar.random(rng))


def pacing_scene(rng: np.random.Generator, duration_s: float) -> Scene:
    """A walker is as random as noise, and after some minutes has become the usual size."""
    radar = Radar.random(rng)
    script = [Act("rest", rng.uniform(15, 60)), Act("walk", rng.uniform(0.4, 1) * duration_s)]
    script.append(Act(cast(Doing, _pick(rng, {"rest": 0.5, "hold": 0.25, "absent": 0.25})), duration_s))
    return stage(rng, cut_to(script, duration_s), radar=radar)


def lost_scene(rng: np.random.Generator, duration_s: float) -> Scene:
    """A bare phase whose echo has gone spins at random, as for a movement. Added up, it wanders like a breath."""
    person = Person.random(rng)
    radar = _without_clutter(rng, Radar.varied(rng, person, "phase" if rng.random() < 0.55 else "unwrapped"))
    script = [Act("rest", rng.uniform(10, 80))] * (rng.random() < 0.7) + [Act("absent", duration_s)]
    return stage(rng, cut_to(script, duration_s), person, radar)


def _without_clutter(rng: np.random.Generator, radar: Radar) -> Radar:
    return replace(radar, clutter=radar.noise * log_uniform(rng, 0.02, 5), drift=0, restless=0)


def close_call(rng: np.random.Generator, duration_s: float) -> Scene:
    """The kinds of scene in which a breath is most easily missed or imagined."""
    person, radar, kind = Person.random(rng), Radar.random(rng), _pick(rng, _CLOSE_CALLS)
    if kind in ("holds", "coupled"):
        person = replace(Person.varied(rng), heart_mm=rng.uniform(0.15, 0.8))
        person = replace(person, chest_mm=max(person.chest_mm, 5 * person.heart_mm))
        radar = Radar.varied(rng, person)
    elif kind == "sleep apnoea":
        person = replace(person, depth_spread=rng.uniform(0.2, 0.6), irregularity=rng.uniform(0.08, 0.3))
        radar = Radar.varied(rng, person, "iq") if rng.random() < 0.6 else radar
    if kind == "coupled":
        radar = replace(
            radar, output="iq", wavelength_mm=4.9, rate_hz=100, coupling_hz=log_uniform(rng, 0.5, 6)
        )
        radar = replace(radar, noise=radar.noise / 5)
    elif kind == "slow machine":
        fan = Fan(log_uniform(rng, 0.12, 0.8), log_uniform(rng, 0.1, 1))
        radar = replace(radar, fan=Fan.lamp(rng) if rng.random() < 0.35 else fan)
    elif kind == "quick machine":
        radar = replace(radar, fan=Fan(log_uniform(rng, 0.8, 25), log_uniform(rng, 0.2, 1)))
    elif kind == "null point":
        radar = replace(Radar.random(rng, "two-gain"), at_null=True)
    life = (
        kind if kind in ("holds", "sleep apnoea") else "calm" if kind == "null point" else _pick(rng, _LIVES)
    )
    script = _life(rng, duration_s, life)
    if kind == "twitches" or (kind != "holds" and rng.random() < 0.4):
        script = [*cut_to(script, rng.uniform(0, 0.4) * duration_s), Act("rest", rng.uniform(30, 80))]
        is_hanging = rng.random() < 0.3
        script += hanging(rng, duration_s) if is_hanging else arrest(rng, duration_s, kind == "twitches")
    return stage(rng, _as_seen(radar, cut_to(script, duration_s)), person, radar)


def _as_seen(radar: Radar, script: list[Act]) -> list[Act]:
    """Without its strength a walker's echo is as random as none, and must not vouch for anyone."""
    if radar.output not in ("phase", "unwrapped"):
        return script
    return [Act("rest" if act.doing in ("walk", "exercise") else act.doing, act.duration_s) for act in script]
