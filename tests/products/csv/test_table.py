from dataclasses import replace

import numpy as np
import pandas as pd

from ionowatch.model.blocks import Values
from ionowatch.products.csv.columns import COLUMNS, columns
from ionowatch.products.csv.write import write_day
from tests.products.csv.days import hours, made_up_day


def test_pandas_gets_the_same_table_from_the_columns_and_from_the_file(tmp_path):
    day = made_up_day(indices=("roti", "fp_station", "roti_30s"), limits="roti=0.1/0.3,fp=0.1/0.3")
    direct = pd.DataFrame(columns(day))
    read = pd.read_csv(write_day(tmp_path, day), parse_dates=["start_gps"])
    assert direct["start_gps"].dtype == "datetime64[s]"
    read = read.fillna({"satellite": "", "level": ""})
    pd.testing.assert_frame_equal(direct, read, check_dtype=False, check_exact=True)


def test_levels_follow_the_settings_and_include_their_limit():
    day = made_up_day(hours(0, 1 / 6), indices=("roti",), limits="roti=0.1/0.3")
    day = replace(day, values=replace(day.values, value=np.array([0.1, 0.100001, 0.3, 0.300001])))
    assert columns(day)["level"].tolist() == ["low", "moderate", "moderate", "strong"]


def test_a_day_without_values_has_every_column():
    table = pd.DataFrame(columns(replace(made_up_day(), values=Values.empty())))
    assert (tuple(table.columns), len(table)) == (COLUMNS, 0)
