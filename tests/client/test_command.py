import csv
import io
import json
import os
import signal
import subprocess
import sys

import pandas
import pytest

from ionowatch.cli.main import main
from ionowatch.products.csv.write import write_day
from ionowatch.query.settings import Partner
from tests.client.served import BELE, TOKEN
from tests.query.rig import epoch, running

DAY = "--from 2024-01-10 --to 2024-01-11"
HEADER = (
    "station,satellite,index,start_gps,window_s,value,level,samples,sampling_s,"
    "elevation_deg,azimuth_deg,ipp_lat_deg,ipp_lon_deg,settings,simulated"
)
ALERT = (
    "id,rule,kind,station,index,level,worst_value,satellite,raised_gps,cleared_gps,simulated,reason,system,"
    "arrival_gps"
)
# Programs rely on these. A new column goes at the end.
HEADERS = {
    "stations": (
        "name,network,lat_deg,lon_deg,state,simulated,last_epoch_gps,silent_s,first_day_gps,last_day_gps"
        ",reason,silent_systems"
    ),
    "indices": "settings,name,symbol,unit,window_s,per_station,levels,groups,titles",
    "labels": "settings",
    f"series --index fp {DAY}": HEADER,
    f"series --index fp {DAY} --by hour": (
        "station,index,start_gps,period_s,count,min,mean,max,level,level_counts,settings,simulated"
    ),
    "map --index roti --region -10,5,-55,-40": f"lat_deg,lon_deg,{HEADER}",
    "map --index roti --grid 2 --time 2024-01-10T01:00": (
        "time_gps,south_deg,north_deg,west_deg,east_deg,count,mean,max,level,settings,simulated"
    ),
    "conditions --lat -1.4 --lon -48.5 --radius 500": (
        "condition,slips,lost_signals,stations,missing_stations,time_gps,settings,simulated"
    ),
    "alerts --rule night": ALERT,
    "subscribe-values --index roti --count 1": HEADER,
    "subscribe-alerts --count 1": ALERT,
}


@pytest.fixture
def query(rig, capsys, monkeypatch):
    """Gives the status, the output and the errors."""
    monkeypatch.setenv("IONOWATCH_SERVER", rig.address)
    monkeypatch.setenv("GRPC_VERBOSITY", "NONE")
    return lambda words, *more: (main(["query", *words.split(), *map(str, more)]), *capsys.readouterr())


def started(rig, words, **variables):
    return subprocess.Popen(
        [sys.executable, "-m", "ionowatch", "query", *words.split(), "--server", rig.address],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=os.environ | variables,
    )


def test_every_question_gives_rows_under_its_fixed_header_and_as_json(live, query):
    for words, header in HEADERS.items():
        status, out, err = query(words)
        rows = list(csv.reader(io.StringIO(out)))
        assert (status, err, ",".join(rows[0])) == (0, "", header)
        assert {len(row) for row in rows[1:]} == {len(rows[0])}
        objects = [json.loads(line) for line in query(words, "--json")[1].splitlines()]
        assert len(objects) == len(rows) - 1
        assert objects[0].keys() >= set(rows[0])


def test_a_series_reads_as_the_file_of_that_day(query, tmp_path):
    def table(source):
        return pandas.read_csv(source).sort_values(["start_gps", "index", "satellite"], ignore_index=True)

    found = table(io.StringIO(query(f"series --index all --station BELE {DAY}")[1]))
    assert not found.pop("simulated").any()
    pandas.testing.assert_frame_equal(found, table(write_day(tmp_path, BELE)), check_exact=True)


def test_lists_in_cells_repeated_flags_and_an_empty_answer(query):
    assert (
        "v1,roti,ROTI,TECU/min,300,false,low<=0.05 moderate<=0.2 strong,irregularity," in query("indices")[1]
    )
    why = "warning: There is no station NONE. The nearest: BELE, DGAR.\n"
    assert query(f"series --index roti --station NONE {DAY}") == (0, f"{HEADER}\n", why)
    out = query(f"series --index fp,roti --station BELE --station DGAR --level strong --by day {DAY}")[1]
    rows = list(csv.DictReader(io.StringIO(out)))
    assert [row["station"] + row["index"] for row in rows] == ["BELEfp", "BELEroti", "DGARroti"]
    assert all(row["level_counts"] == f"strong={row['count']}" for row in rows)


def test_names_stay_text_in_a_spreadsheet_and_a_terminal(rig, query):
    names = ['=SUM(1,"2")', " +1", "-1", "@A", "A;=1", "<b>'\x1b[2J\n"]
    for name in names:
        rig.publish(name, epoch())
    out = query("stations --network RBMC")[1]
    rows = list(csv.DictReader(io.StringIO(out)))
    assert {row["name"] for row in rows} == {*(f"'{name}" for name in names[:4]), "A;=1", "<b>'?[2J?"}
    assert '"A;=1"' in out
    assert float(rows[0]["lon_deg"]) == pytest.approx(-48.5)
    lines = query("stations --network RBMC --json")[1].splitlines()
    assert {json.loads(line)["name"] for line in lines} == set(names)


def test_a_wrong_request_prints_only_its_cause(query, keys):
    for words, cause in {
        f"series --index rotti {DAY}": "INVALID_ARGUMENT: filter.indices: there is no index 'rotti'",
        "subscribe-values --index roti --level bad": "filter.levels",
        "conditions --lat 0 --lon 0 --radius 9999": "OUT_OF_RANGE: radius_km",
        "map --index roti,fp": "exactly one index",
        "stations --region 1,2,x,4": "four numbers",
        "stations --network \udcff": "not UTF-8",
        "stations --tls perhaps": "true or false",
        f"stations --token-file {keys / 'none'}": "no such file",
        f"stations --token-file {keys}": "can't be read",
        f"stations --token-file {keys / 'ca.pem'}": "not one token",
    }.items():
        status, out, err = query(words)
        assert (status, out, err.count("\n")) == (2, "", 1)
        assert cause in err


def test_the_token_comes_from_a_file_or_else_the_environment(query, stored, keys, monkeypatch, tmp_path):
    with running(stored, [Partner("airport", TOKEN, 1000)]) as rig:
        monkeypatch.setenv("IONOWATCH_SERVER", rig.address)
        status, out, err = query("labels")
        assert (status, out, "IONOWATCH_TOKEN" in err) == (3, "", True)
        monkeypatch.setenv("IONOWATCH_TOKEN", TOKEN)
        assert query("labels") == (0, "settings\nv1\n", "")
        monkeypatch.setenv("IONOWATCH_TOKEN", "wrong")
        assert query("labels")[0] == 3
        assert query("labels --token-file", keys / "token")[0] == 0
        (tmp_path / "token").write_text(f"{TOKEN}\r\n", encoding="utf-16")  # as PowerShell's > saves it
        assert query("labels --token-file", tmp_path / "token") == (0, "settings\nv1\n", "")


def test_a_store_that_is_away_is_a_warning_or_a_failure(query, tmp_path):
    with running(tmp_path / "none") as rig:
        status, _, err = query("stations --server", rig.address)
        assert (status, err) == (0, "warning: the store is away, so only live stations are listed.\n")
        status, out, err = query("alerts --server", rig.address)
        assert (status, out, err[:19]) == (1, "", "error: UNAVAILABLE:")


def test_a_failed_handshake_is_one_line(guarded):
    with started(guarded, "stations --tls true") as process:
        out, err = process.communicate()
    assert (process.returncode, out, err.count(b"\n"), b"is not trusted" in err) == (1, b"", 1, True)


def test_ctrl_c_ends_a_subscription_quietly_and_each_row_comes_at_once(rig):
    with started(rig, "subscribe-values --index roti", PYTHONIOENCODING="ascii") as process:
        assert process.stdout.readline().decode() == f"{HEADER}\n"
        rig.publish("SÃO", epoch())
        assert process.stdout.readline().decode().startswith("SÃO,G05,roti,")
        process.send_signal(signal.SIGINT)
        assert (process.communicate(), process.returncode) == ((b"", b""), 130)


@pytest.mark.parametrize("words", ["subscribe-values --index roti", f"series --index roti {DAY}"])
def test_a_closed_pipe_ends_it_quietly(live, words):
    with started(live, words) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 1)
