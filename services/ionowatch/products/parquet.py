"""Writes and reads DIR/parquet/TABLE/STATION/YYYY-MM-DD.parquet, each a copy of one CSV file.

Each table has a folder to itself, so that pandas, Polars and DuckDB read the folder as one table.
"""

from importlib.util import find_spec
from pathlib import Path

from ionowatch.errors import InputError
from ionowatch.gnss.time import format_day
from ionowatch.model.declare_table import Table
from ionowatch.model.frames import Frame, column_types, frame_of, join_frames
from ionowatch.products.csv.folder import read_frames
from ionowatch.support.atomic import atomic_binary_file, folder_lock

FOLDER, SUFFIX = "parquet", ".parquet"


def require_pyarrow() -> None:
    if not find_spec("pyarrow"):
        raise InputError("Parquet needs pyarrow. Install it with: pip install 'ionowatch[parquet]'")


def table_folder(kind: type[Table] | None) -> str:
    return kind.name if kind else "indices"


def copy_day(out: Path, station: str, day_ms: int, kind: type[Table] | None) -> None:
    """Copy a day's CSV file, with the rows that earlier runs left in it. With no rows, there is no copy."""
    path = out / FOLDER / table_folder(kind) / station / f"{format_day(day_ms)}{SUFFIX}"
    frame = join_frames(read_frames(out, station, day_ms, kind), kind)
    try:
        if not len(frame["station"]):
            path.unlink(missing_ok=True)
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        with folder_lock(path.parent):
            _write(path, frame)
    except OSError as fault:
        raise InputError(
            f"{path}: can't be written: {fault.strerror or fault}. The CSV file has the results."
        ) from None


def _write(path: Path, frame: Frame) -> None:
    import pyarrow
    import pyarrow.parquet

    columns = {name: pyarrow.array(cells, from_pandas=True) for name, cells in frame.items()}  # NaN as null
    table = pyarrow.table(columns, metadata={"time_scale": "GPS"})
    with atomic_binary_file(path) as stream:
        pyarrow.parquet.write_table(table, stream, compression="zstd")


def read_parquet(path: Path, kind: type[Table] | None) -> Frame:
    """Read a file as ionowatch wrote it, or as another program saved it again. Added columns are left out."""
    require_pyarrow()
    import pyarrow
    import pyarrow.parquet

    types = {"str": pyarrow.string(), "datetime64[s]": pyarrow.timestamp("s")}
    columns = {}
    try:
        with path.open("rb") as stream:
            table = pyarrow.parquet.ParquetFile(stream).read()
        for name, dtype in column_types(kind).items():
            if name not in table.column_names:
                raise InputError(
                    f"{path}: it has no column {name}, so it is no table of {table_folder(kind)}. "
                    "Name its table, like table='tec'."
                )
            column = table[name].cast(types.get(dtype, dtype))
            if column.null_count and dtype not in ("str", "float64"):
                raise InputError(f"{path}: a row has no {name}. Mend it, or process again with --parquet.")
            columns[name] = (column.fill_null("") if dtype == "str" else column).to_numpy()
    except (OSError, pyarrow.ArrowException) as fault:
        cause = getattr(fault, "strerror", None) or str(fault).rstrip(".")
        raise InputError(
            f"{path}: can't be read as Parquet: {cause}. Process again with --parquet."
        ) from None
    return frame_of(columns, kind)
