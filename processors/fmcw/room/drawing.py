"""A survey as a picture."""

import numpy as np
from matplotlib.figure import Figure

from processors.fmcw.room.walls import Plan, Survey


def draw(survey: Survey, plan: Plan) -> Figure:
    figure = Figure(figsize=(11, 6), layout="constrained")
    axes = figure.subplot_mosaic([["still", "ivat"], ["moving", "ivat"]], width_ratios=(2.2, 1))
    still, moving, ivat = axes["still"], axes["moving"], axes["ivat"]
    moving.sharex(still)
    still.plot(survey.bins_m, 10 * np.log10(survey.clutter + 1e-30), ".-", color="#0072b2")
    still.set(title="Still echoes", ylabel="Power (dB)")
    for label in np.unique(plan.labels):
        own = plan.points[plan.labels == label]
        moving.scatter(own[:, 0], own[:, 1], s=9)
    moving.set(title="Movement, by cluster", xlabel="Range (m)", ylabel="Velocity (m/s)")
    for near_m, far_m in plan.spaces_m:
        moving.axvspan(near_m, far_m, color="#000000", alpha=0.05, linewidth=0)
    for wall in plan.walls:
        for panel in (still, moving):
            panel.axvline(
                wall.range_m, color="#222222", linewidth=3, linestyle="-" if wall.confirmed else ":"
            )
        still.annotate(
            f"  wall {wall.range_m:.2f} m", (wall.range_m, 0.05), xycoords=("data", "axes fraction")
        )
    ivat.set(
        title="iVAT: a dark block for each room" if plan.ivat is not None else "Too little movement for iVAT"
    )
    ivat.set_axis_off()
    if plan.ivat is not None:
        ivat.imshow(plan.ivat, cmap="gray")
    return figure
