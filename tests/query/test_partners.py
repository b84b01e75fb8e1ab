import pytest

from ionowatch.config.partners import read_partners
from ionowatch.errors import InputError
from ionowatch.query.settings import Partner, QuerySettings

ONE, TWO = "secret-one-0123456789", "secret/two+0123456789=="


def from_file(tmp_path, text, encoding="utf-8"):
    (tmp_path / "tokens").write_bytes(text.encode(encoding))
    settings = QuerySettings(tokens_file=str(tmp_path / "tokens"), rate_per_s=7)
    return read_partners(settings, {"IONOWATCH_TOKENS": "the file comes first"})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_file_from_any_editor(tmp_path, encoding, end):
    text = end.join(["# partners", f"belém {ONE}  # the airport", "", f"rtk\t{TWO} 0.5"])
    found = from_file(tmp_path, text, encoding)
    assert found == (Partner("belém", ONE, 7), Partner("rtk", TWO, 0.5))
    assert "secret" not in repr(found)


def test_the_variable():
    found = read_partners(QuerySettings(), {"IONOWATCH_TOKENS": f"a {ONE}; b {TWO} 5"})
    assert found == (Partner("a", ONE, 50), Partner("b", TWO, 5))
    assert read_partners(QuerySettings(), {}) == ()
    with pytest.raises(InputError, match="IONOWATCH_TOKENS: it names no partner"):
        read_partners(QuerySettings(), {"IONOWATCH_TOKENS": ""})


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("# nobody yet", "it names no partner"),
        (ONE, "line 1: give NAME TOKEN"),
        ("a secret", "line 1: a token needs 16"),
        (f'a "{ONE}"', "line 1: a token needs 16"),
        (f"a {ONE}#secret", "line 1: a token needs 16"),
        (f"a {ONE} {TWO}", "line 1: for the calls a second"),
        (f"a {ONE} 0", "line 1: for the calls a second"),
        (f"a {ONE}\nb {ONE}", "line 2: an earlier line has the same token"),
        (f"a {ONE} 1\na {TWO} 2", "line 2: an earlier line gives this partner another rate"),
    ],
)
def test_a_fault_names_its_line_and_never_the_token(tmp_path, text, said):
    with pytest.raises(InputError, match=f"tokens: {said}") as raised:
        from_file(tmp_path, text)
    assert "secret" not in str(raised.value)
