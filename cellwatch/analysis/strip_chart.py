"""The band under the tocodynamometer, as on a fetal monitor's paper."""

import io
from datetime import datetime

import numpy as np

from cellwatch.analysis.strip import Strip
from cellwatch.analysis.summary import clock

_UNIX_S = 10**9


def draw(strip: Strip, title: str, kind: str, span_s: tuple[float, float] | None = None) -> bytes:
    """`kind` is png, svg or pdf. Contractions are shaded."""
    from matplotlib.figure import Figure  # slow to import
    from matplotlib.ticker import MaxNLocator

    seconds = [*strip.toco, *strip.band_db] or [0]
    start_s, end_s = span_s or (min(seconds), max(seconds) + 1)
    figure = Figure((12, 5.5), layout="constrained")
    panels = figure.subplots(2, sharex=True)
    traces = (
        ("Tocodynamometer", strip.toco, strip.toco_events(), "#222222"),
        ("Band, dB from rest", strip.band_db, strip.band_events(), "#0072b2"),
    )
    times_s = range(int(start_s), int(end_s) + 1)
    for axes, (name, values, events, colour) in zip(panels, traces, strict=True):
        shown = np.array([values.get(second, np.nan) for second in times_s])
        axes.plot(times_s, shown, color=colour, linewidth=1)
        if np.isnan(shown).all():
            axes.text(0.5, 0.5, "no trace", transform=axes.transAxes, ha="center", color="#777777")
        for event in events:
            axes.axvspan(*event, color="#e69f00", alpha=0.25, linewidth=0)
        axes.set(ylabel=name, xlim=(start_s, end_s))
        axes.grid(color="#dddddd")
    panels[0].set_ylim(0, max(100, panels[0].get_ylim()[1]))
    panels[0].set_title(title, loc="left", fontsize=10, parse_math=False)
    step_s = 60 * MaxNLocator(12, integer=True).tick_values(0, max(2, (end_s - start_s) / 60))[1]
    ticks_s = np.arange(np.ceil(start_s / step_s) * step_s, end_s, step_s)
    panels[1].set_xticks(
        ticks_s,
        [f"{datetime.fromtimestamp(s):%H:%M}" if s > _UNIX_S else clock(max(0, round(s))) for s in ticks_s],
    )
    panels[1].set_xlabel("Shaded: contractions. The band's are unvalidated, and raise no alarm.")
    figure.savefig(picture := io.BytesIO(), format=kind)
    return picture.getvalue()
