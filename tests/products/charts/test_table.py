import io
from datetime import date

import pandas as pd
import pytest

from ionowatch.gnss.time import date_ms
from ionowatch.model.results import StationSite
from ionowatch.products.charts.table import table_text
from tests.products.charts.pictures import ENGLISH, PORTUGUESE, day_of

BRAZ = {"site": StationSite("BRAZ", "rbmc"), "day_ms": date_ms(date(2014, 12, 20))}


def lines_of(*rows, drawing=ENGLISH, **how):
    day = day_of(*rows, **how)
    return table_text(day, day.indices[0], drawing).splitlines()


@pytest.mark.parametrize(
    ("rows", "printed"),
    [
        (
            [("fp", "00:15", "R23", 0.636), ("fp", "00:00", "R01", 0.09), ("fp", "00:00", "G18", 0.2204)],
            [
                "[TU]\t[Seção]\t[Sat]\t[fp]",
                "00h00-01h00\t1\t18\t0.220",
                "00h00-01h00\t1\t33\t0.090",
                "00h00-01h00\t2\t55\t0.636",
            ],
        ),
        (
            [("fp_station", "00:00", "", 161.702), ("fp_station", "23:00", "", 127.109)],
            ["[TU]\t[Fp]", "00h00-01h00\t161.702", "23h00-24h00\t127.109"],
        ),
        (
            [("sigma_phi", "00:01", "G18", 0.036)],
            ["[TU]\t[Seção]\t[Sat]\t[Sigma-Phi (L1)]", "00h00-01h00\t02\t18\t0.036"],
        ),
        (
            [("s_phi", "00:02", "R22", 0.011)],
            ["[TU]\t[Seção]\t[Sat]\t[S-Phi (L1)]", "00h00-01h00\t03\t54\t0.011"],
        ),
    ],
)
def test_lines_of_the_papers_figure_8(rows, printed):
    top, *lines = lines_of(*rows, **BRAZ)
    assert top.split("\t")[0] == "Estacao: BRAZ_RBMC Ano: 2014 Dia do Ano: 354"
    assert lines == printed


def test_no_two_satellites_share_a_number():
    numbers = {"G01": 1, "G32": 32, "R01": 33, "R27": 59, "E01": 201, "C60": 360, "J02": 402, "G33": 533}
    text = "\n".join(lines_of(*[("roti", "23:55", name, number) for name, number in numbers.items()]))
    table = pd.read_csv(io.StringIO(text), sep="\t", skiprows=1)
    assert table["[Sat]"].tolist() == table["[ROTI]"].tolist() == list(numbers.values())
    assert set(zip(table["[TU]"], table["[Seção]"], strict=True)) == {("23h00-24h00", 12)}


def test_sections_follow_a_changed_window():
    lines = lines_of(("fp_station", "05:30", "", 20), window_s="fp_station=1800")
    assert lines[1:] == ["[TU]\t[Seção]\t[Fp]", "05h00-06h00\t2\t20.000"]


def test_the_header_has_the_unit_the_time_scale_and_the_settings():
    row, how = (
        ("sigma_phi", "00:00", "E11", 0.1),
        {"site": StationSite("SIM1"), "simulated": True, "mask": 22.5},
    )
    english, portuguese = lines_of(row, **how), lines_of(row, drawing=PORTUGUESE, **how)
    assert english[0].startswith(
        "Estacao: SIM1 Ano: 2024 Dia do Ano: 010\t# SIMULATED DATA · σφ (rad) · GPS time"
    )
    assert "an estimate of Phi60" in english[0] and "v1 mask=22.5" in english[0]
    assert "DADOS SIMULADOS" in portuguese[0] and "Máscara de elevação 22,5°" in portuguese[0]
    assert portuguese[1:] == english[1:]
    assert "estimate" not in lines_of(row, sampling_s=1)[0]
