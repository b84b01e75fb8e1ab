import numpy as np
import pytest
from PIL import Image

from ionowatch.model.indices import INDICES
from ionowatch.model.settings import Settings
from ionowatch.products.maps.backdrop import LAND, SEA
from ionowatch.products.maps.colours import Palette, scale_of, to_bytes

CHANGED = [Settings(limits=f"roti={limits}").indices["roti"] for limits in ("0.3/0.31", "0/1", "0.01/50")]


@pytest.mark.parametrize("index", [index for index in (*INDICES, *CHANGED) if index.levels])
def test_no_colour_spans_two_levels(index):
    scale = scale_of(index, 1)
    assert scale == scale_of(index, 1000)
    limits = np.array(scale.limits)
    values = np.concatenate([limits, np.nextafter(limits, np.inf), [0, 1e9]])
    pairs = set(zip(scale.classes(values), index.levels_of(values), strict=True))
    assert len(pairs) == len(dict(pairs))
    assert {level for _, level in pairs} == set(index.levels)


@pytest.mark.parametrize(("peak", "last"), [(0.37, 0.2), (1, 0.5), (612, 500), (0, 0.5)])
def test_with_no_levels_the_scale_follows_the_run(peak, last):
    limits = scale_of(Settings().indices["s_phi"], peak).limits
    assert (len(limits), limits[-1]) == (7, last)


@pytest.mark.parametrize("index", INDICES, ids=lambda index: index.name)
def test_colours_are_kept_exactly_and_none_looks_like_no_data(index):
    scale = scale_of(index, 1)
    assert len(set(scale.colours)) == len(scale.limits) + 1
    assert scale.classes(np.array([np.nan, 0])).tolist() == [-1, 0]
    colours = to_bytes([*scale.colours, LAND, SEA])[:, :3]
    assert np.ptp(colours[:-2], axis=1).min() > 60
    kept = Palette([*scale.colours, LAND]).apply(Image.fromarray(colours[None])).convert("RGB")
    np.testing.assert_array_equal(np.asarray(kept)[0], colours)
