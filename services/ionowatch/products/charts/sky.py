"""The frame of a sky plot, whose angle is azimuth and whose radius is 90° less the elevation."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.projections.polar import PolarAxes

from ionowatch.products.style import FAINT, DrawingOptions


def draw_sky_grid(axes: Axes, mask_deg: float, drawing: DrawingOptions, size: float) -> None:
    """Put north on top and east on the right, and draw rings of elevation down to the mask."""
    assert isinstance(axes, PolarAxes)
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1)
    axes.set_thetagrids(range(0, 360, 90), list(drawing.say("NESW", "NLSO")), size=size + 1)
    rings_deg = [ring for ring in (15, 30, 45, 60, 75) if ring > mask_deg]
    axes.set_rgrids([90 - ring for ring in rings_deg], [""] * len(rings_deg))
    for ring in rings_deg:
        box = {"facecolor": "white", "linewidth": 0, "pad": 0.6}
        axes.text(np.pi, 90 - ring, f"{ring}°", size=size, ha="center", va="center", bbox=box, zorder=5)
    axes.set(ylim=(0, max(90 - mask_deg, 5)), gid="sky")
    axes.tick_params("x", pad=-4)
    axes.grid(linewidth=0.3, color=FAINT)
