from pathlib import Path

import pytest

from ionowatch.products.maps import draw_maps
from ionowatch.products.style import DrawingOptions
from tests.products.maps.rig import watching


@pytest.fixture(scope="session")
def draw(tmp_path_factory):
    def draw(results, *indices, language="en", **options):
        out = tmp_path_factory.mktemp("maps")
        with watching(out) as drawn:
            for item in draw_maps(results, DrawingOptions(out, indices, language, **options)):
                (drawn.paths if isinstance(item, Path) else drawn.said).append(item)
        assert sorted(drawn.paths) == sorted(filter(Path.is_file, out.rglob("*")))
        return drawn

    return draw
