import pytest

from ionowatch import InputError
from ionowatch.model.indices import INDEX_NAMES, indices_for_files, select_indices
from ionowatch.model.settings import Settings


def test_equal_settings_have_one_label():
    assert Settings(mask="35.0", systems="j,c,e,r,g", window_s="roti=300").label() == "v1"
    assert Settings(mask=" 20 ", systems="eg", limits={"roti": (0.1, 0.5)}).label(simulated=True) == (
        "v1 limits=roti=0.1/0.5 mask=20 systems=GE simulated"
    )


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"mask": "nan"}, "from 0 to 90"),
        ({"mask": 91}, "from 0 to 90"),
        ({"mask": "12,5"}, "decimal point"),
        ({"systems": "GX"}, "give letters"),
        ({"rot_trend": "cubic"}, "line or none"),
        ({"window_s": "roti=70"}, "whole minutes"),
        ({"limits": "roti=2/1"}, "rising limits"),
        ({"maks": 3}, "The nearest is mask"),
    ],
)
def test_a_wrong_setting_is_named(given, message):
    with pytest.raises(InputError, match=message):
        Settings.of(given)


def test_choosing_indices():
    assert select_indices("all") == INDEX_NAMES
    assert select_indices("ROTI, Fp,fp") == ("roti", "fp", "fp_station")
    assert select_indices("irregularity,scintillation,receiver,vtec,impact") == INDEX_NAMES
    assert indices_for_files("all", tec=False) == select_indices("irregularity,scintillation,receiver,impact")
    assert indices_for_files("All", tec=True) == indices_for_files("all,vtec", tec=False) == INDEX_NAMES
    assert "roti" not in select_indices("scintillation")
    with pytest.raises(InputError, match="Did you mean roti"):
        select_indices("rotti")
