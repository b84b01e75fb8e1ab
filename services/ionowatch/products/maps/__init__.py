"""Maps of each index at each step, with an animation and the gridded values."""

from ionowatch.products.maps.run import draw_maps

__all__ = ["draw_maps"]
