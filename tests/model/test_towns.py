"""The search for a town, as people type its name."""

import gzip
from zoneinfo import ZoneInfo

import pytest

from ionowatch.errors import InputError
from ionowatch.model.towns import TOWNS_FILE, find_towns, nearest_town, time_zone_at


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        *(
            (typed, "Belém, PA, BR")
            for typed in ("Belém", "belem", " BELEM ", "Bele\u0301m", "belém, brasil")
        ),
        *((typed, "Belém, PB, BR") for typed in ("Belem, PB", "belém-pb", "Belém/PB", "belem pb")),
        ("sao jose dos c", "São José dos Campos, SP, BR"),
        ("saopaulo", "São Paulo, SP, BR"),
        ("Santa Barbara d’Oeste", "Santa Bárbara d'Oeste, SP, BR"),
        ("santa barbara d oeste", "Santa Bárbara d'Oeste, SP, BR"),
        ("prudente", "Prudente de Morais, MG, BR"),
        ("presidente prudnte", "Presidente Prudente, SP, BR"),
        ("palmeira dos indios", "Palmeira dos Índios, AL, BR"),  # GeoNames lacks it
        ("serra da saudade", "Serra da Saudade, MG, BR"),  # the smallest
        ("salvador", "Salvador, BA, BR"),
        ("tromso", "Tromsø, NO"),
        ("london, ca", "London, CA"),
        ("nova iorque", "Nova Iorque, MA, BR"),
        ("moscou", "Moscow, RU"),
    ],
)
def test_the_likeliest_town_comes_first(typed, meant):
    assert str(find_towns(typed)[0]) == meant


@pytest.mark.parametrize("typed", ["", " ", ".*", "(", "\\", "\t\n", "zzzzqq", "0", "<b>", "東"])
def test_other_text_finds_nothing_or_towns_and_never_fails(typed):
    assert len(find_towns(typed)) <= (8 if any(map(str.isalnum, typed)) else 0)


def test_a_long_name_is_refused():
    with pytest.raises(InputError, match="up to 100 characters"):
        find_towns("a" * 101)


def test_the_list_has_all_municipalities_and_only_real_zones():
    rows = [line.split("\t") for line in gzip.decompress(TOWNS_FILE.read_bytes()).decode().splitlines()]
    assert len({(name, state) for name, state, country, *_ in rows if country == "BR"}) == 5571
    assert len({row[2] for row in rows}) > 200 and all(map(ZoneInfo, {row[5] for row in rows}))


def test_a_place_has_the_zone_of_its_nearest_town_and_the_open_sea_that_of_its_longitude():
    assert nearest_town(-1.41, -48.46)[0].region == "PA"
    places = (-12.94, -38.43), (-9.97, -67.8), (-3.85, -32.42), (-15.6, -56.1), (0, -140), (-45, 80)
    zones = "America/Bahia America/Rio_Branco America/Noronha America/Cuiaba Etc/GMT+9 Etc/GMT-5"
    assert [time_zone_at(*place) for place in places] == zones.split()
