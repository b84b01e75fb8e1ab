"""The files of one index: a PNG for each step, the animation and the NetCDF."""

from collections.abc import Iterator
from pathlib import Path

from PIL import Image
from PIL.PngImagePlugin import PngInfo

from ionowatch.gnss.time import format_day, format_time
from ionowatch.products.maps.animation import Animation
from ionowatch.products.maps.atlas import Atlas
from ionowatch.products.maps.grid import reach_km
from ionowatch.products.maps.netcdf import open_cube
from ionowatch.products.maps.samples import MEASURED, step_s
from ionowatch.products.maps.sheet import Sheet
from ionowatch.products.maps.spool import Spool
from ionowatch.products.style import DPI, writing


def draw_series(atlas: Atlas, spool: Spool, folder: Path) -> Iterator[Path]:
    index, starts_ms, sheet = spool.index, spool.starts_ms(), Sheet(atlas, spool)
    days = "_".join(dict.fromkeys(map(format_day, (starts_ms[0], starts_ms[-1]))))
    gif, netcdf = (folder / f"{index.name}_{days}{suffix}" for suffix in (".gif", ".nc"))
    with open_cube(netcdf, atlas, spool) as write_field, writing(gif) as stream:
        animation = Animation(stream, sheet.palette, step_s(index))
        for number, step in enumerate(spool):
            points = step.of_kind(MEASURED)
            field = atlas.region.grid.spread(
                points["lat_deg"], points["lon_deg"], points["value"], reach_km(index)
            )
            write_field(number, field)
            picture = sheet.draw(step, field.mean)
            animation.add(picture)
            stamp = format_time(step.start_ms)[:16].replace("T", "_").replace(":", "")
            yield _save(sheet.palette.apply(picture), folder / index.name / f"{index.name}_{stamp}.png")
        animation.finish()
    yield from (gif, netcdf)


def _save(picture: Image.Image, path: Path) -> Path:
    about = PngInfo()
    about.add_text("Software", "ionowatch")
    with writing(path) as stream:
        picture.save(stream, "PNG", dpi=(DPI, DPI), pnginfo=about, compress_level=3)
    return path
