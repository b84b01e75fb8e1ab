"""Adds declarations to ionowatch as it is imported, as if they stood in its files. Nothing else changes."""

import importlib.machinery

INDICES = """
@index(symbol="ROTMAX", titles=("Largest ROT", "Maior ROT"), unit="TECU/min", window_s=600,
       levels=("low", "strong"), limits=(1.0,))
def rot_max(rot):
    return np.nanmax(np.abs(rot), axis=1)

@index(symbol="AATR2", titles=("A copy", "Uma cópia"), unit="TECU/min", window_s=3600, per_station=True)
def aatr_copy(vertical_rot):
    return rms(vertical_rot)

"""
TABLES = """
@dataclass(frozen=True)
class Trend(Table):
    name = "trend"
    span_s = 60

    trend_tecu_per_min: Floats = column("real", "ROT less detrended ROT", "TECU/min")
    minute: Floats = column("count", "Of the hour")
    heading: Floats = column("word", "Of TEC", words=("falling", "rising"))
    middle_gps: Floats = column("time", "The middle of the minute")

"""
# A table needs a stage that gives its rows.
ROWS = """
def _with_trend(self, block, tables=Indexer.tables):
    from ionowatch.model.tables import Trend

    rot = tables(self, block)[Rot]
    trend = rot.rot_tecu_per_min - rot.detrended_rot_tecu_per_min
    own = trend, rot.start_ms // MINUTE_MS % 60, (rot.rot_tecu_per_min > 0).astype(int), rot.gps_ms - 30_000
    return Tables([rot, Trend(rot.gps_ms, rot.satellite, *own)])

Indexer.tables = _with_trend

"""
ADDED = {
    "ionowatch.model.indices": (INDICES, "INDICES = "),
    "ionowatch.model.tables": (TABLES, "TABLES: "),
    "ionowatch.pipeline.index.stage": (ROWS, "def split_backlog"),
}


def get_code(loader, name, usual=importlib.machinery.SourceFileLoader.get_code):
    if name not in ADDED:
        return usual(loader, name)
    text, before = ADDED[name]
    source = loader.get_source(name)
    assert f"\n{before}" in source
    return compile(source.replace(f"\n{before}", f"\n{text}{before}"), loader.path, "exec")


importlib.machinery.SourceFileLoader.get_code = get_code
