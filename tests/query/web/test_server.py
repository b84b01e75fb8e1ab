"""The page's routes, over HTTP."""

import asyncio
import gzip
import re
import socket
import ssl
from types import SimpleNamespace

import pytest
import trustme

from ionowatch.errors import InputError
from ionowatch.query.web import Situation, serving_page
from ionowatch.query.web.assets import asset_routes
from ionowatch.query.web.bodies import Body, SharedBodies
from ionowatch.query.web.server import application
from tests.clickhouse_server import free_port
from tests.query.web.rig import AIRPORT, ODD, TOKEN, stored_roti

NIGHT = {"from_gps": "2024-01-09T15:00:00", "to_gps": "2024-01-10T15:00:00"}
FIELDS = {
    "/data/map": {"index": "roti"},
    "/data/series": {"index": "roti", "station": "BELE", **NIGHT},
    "/data/quality": {"station": "BELE", **NIGHT},
    "/data/bubbles": {"station": "BELE", **NIGHT},
    "/data/arrival": {"body": '{"lat_deg": -1, "lon_deg": -48}'},
    "/data/outlook": {"body": '{"lat_deg": -1, "lon_deg": -48}'},
    "/data/towns": {"body": '{"text": ""}'},
    "/data/highest": {"index": "roti", **NIGHT},
    "/data/activity": {"index": "roti", **NIGHT},
}
OPEN_BACKEND = SimpleNamespace(needs_token=False, tls=None)


def data_routes():
    """Every route of the router that is not known to be free of data, so that a new one is tested too."""
    free = {re.sub(r":.*}", "}", route.path) for route in asset_routes()} | {"/access"}
    routes = application(OPEN_BACKEND, "127.0.0.1", Situation).router.routes()
    return sorted({(it.method, it.resource.canonical) for it in routes if it.resource.canonical not in free})


def test_a_private_page_refuses_every_data_route_without_a_valid_token(serve):
    site, routes = serve(partners=[AIRPORT]), data_routes()
    assert {path for _, path in routes} >= {*FIELDS, "/data/indices", "/data/alerts"}
    for method, path in routes:
        fields = FIELDS.get(path, {})
        # The partner asks first, so a shared answer is waiting when the others come.
        allowed = site.get(path, {"Authorization": f"Bearer {TOKEN}"}, method, **fields)
        assert (allowed.status, allowed.headers["Cache-Control"]) == (200, "no-store")
        for wrong in ("", "Bearer", f"Bearer {TOKEN[:-1]}", f"Bearer {TOKEN}0", f"Basic {TOKEN}", "Bearer é"):
            headers = {"Authorization": wrong} if wrong else {}
            refused = site.get(path, headers | {"If-None-Match": allowed.headers["ETag"]}, method, **fields)
            assert (refused.status, refused.headers["WWW-Authenticate"]) == (401, "Bearer"), (path, wrong)
            assert b"BELE" not in refused.body
        assert site.get(path, method=method, token=TOKEN, **fields).status == 401


def test_a_private_pages_metrics_need_a_token_too(serve):
    site = serve(partners=[AIRPORT])
    assert site.get("/metrics").status == 401
    assert site.get("/metrics", {"Authorization": f"Bearer {TOKEN}"}).body == b"BELE"


def test_a_private_page_still_gives_its_login_form(serve):
    site = serve(partners=[AIRPORT])
    assert b'id="login"' in site.get("/").body
    assert site.get("/access").json() == {"needs_token": True}


@pytest.mark.parametrize("options", [{}, {"partners": [AIRPORT], "public_page": True}])
def test_a_public_page_needs_no_token(serve, options):
    site = serve(**options)
    assert site.get("/access").json() == {"needs_token": False}
    for method, path in data_routes():
        assert site.get(path, method=method, **FIELDS.get(path, {})).status == 200


def test_a_visitor_past_the_rate_limit_is_told_how_long_to_wait(serve):
    site = serve(partners=[AIRPORT], public_page=True, rate_per_s=0.001)
    assert site.get("/data/alerts").status == 200
    refused = site.get("/data/alerts")
    assert (refused.status, refused.json()["code"]) == (429, "RESOURCE_EXHAUSTED")
    assert 0 < int(refused.headers["Retry-After"]) <= 1000
    assert site.get("/data/alerts", {"Authorization": f"Bearer {TOKEN}"}).status == 200


def test_the_page_has_the_apis_tls_and_client_certificates(serve, tmp_path):
    authority, tls = trustme.CA(), ssl.create_default_context()
    authority.configure_trust(tls)
    authority.cert_pem.write_to_path(ca := tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        own := tmp_path / "own.pem"
    )
    site = serve(tls_cert_file=str(own), tls_client_ca_file=str(ca))
    assert site.url.startswith("https://")
    for refused in (None, tls):
        with pytest.raises(OSError):
            site.get("/data/alerts", tls=refused)
    authority.issue_cert("airport.test").configure_cert(tls)
    assert site.get("/data/alerts", tls=tls).status == 200


def test_other_sites_are_kept_from_the_data(serve):
    site = serve()
    for headers in (
        {"Origin": "http://other.test"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Host": "other.test"},
    ):
        assert site.get("/data/alerts", headers).status == 403
    for headers in ({"Origin": site.url[:-1]}, {"Sec-Fetch-Site": "same-origin"}, {"Host": "localhost:1"}):
        assert site.get("/data/alerts", headers).status == 200


def test_every_kind_of_answer_has_the_safety_headers(serve):
    site = serve()
    for path, status in {
        "/": 200,
        "/main.js": 200,
        "/data/alerts": 200,
        "/data/map": 400,
        "/no": 404,
    }.items():
        answer = site.get(path)
        assert (answer.status, answer.headers["X-Content-Type-Options"]) == (status, "nosniff")
        policy = answer.headers["Content-Security-Policy"]
        assert (
            "default-src 'none'" in policy and "frame-ancestors 'none'" in policy and "unsafe" not in policy
        )
        assert "Access-Control-Allow-Origin" not in answer.headers


def test_files_are_compressed_and_not_sent_twice(serve):
    site = serve()
    plain, packed = site.get("/main.js"), site.get("/main.js", {"Accept-Encoding": "gzip"})
    assert gzip.decompress(packed.body) == plain.body
    assert plain.headers["Content-Type"] == "text/javascript; charset=utf-8"
    assert site.get("/main.js", {"If-None-Match": plain.headers["ETag"]}).status == 304


def test_bad_input_gets_its_status_and_names_the_field(serve):
    site = serve()
    for path, wrong, field in [
        ("/data/map", {"index": "rotti"}, "filter.indices"),
        ("/data/map", {"index": ""}, "filter.indices"),
        ("/data/map", {"index": "all"}, "filter.indices"),
        ("/data/map", {"time_gps": "2024-13-01"}, "time_gps"),
        ("/data/map", {"settings": "v1 mask='"}, "filter.settings"),
        ("/data/map", {"colour": "red"}, "colour"),
        ("/data/series", {"station": "A\0"}, "filter.stations"),
        ("/data/series", {"station": "A" * 65}, "filter.stations"),
        ("/data/series", {"to_gps": "2024-01-01"}, "to_gps"),
        ("/data/series", {"to_gps": "2099-01-01"}, "to_gps"),
        ("/data/activity", {"from_gps": ""}, "from_gps"),
    ]:
        answer = site.get(path, **FIELDS[path] | wrong)
        assert (answer.status, answer.json()["message"].partition(":")[0]) == (400, field)
    assert site.get("/data/map", {}, "POST").status == 405
    for path in ("/../server.py", "/%2e%2e/server.py", "/geography/outlines/finest", "/geography/equator/x"):
        assert site.get(path).status == 404


def test_the_routes_give_what_is_stored(serve):
    site = serve()
    for station in ("BELE", ODD):
        rows = site.get("/data/series", index="roti", station=station, **NIGHT).json()
        assert {row[0] for row in rows} == {station}
        assert [row[3] for row in rows if row[1] == "G05"] == [stored_roti(station, n) for n in range(36)]
    assert site.get("/data/series", index="roti", station="' OR 1=1 --", **NIGHT).json() == []

    frame = site.get("/data/map", index="roti", time_gps="2024-01-10T01:32:00").json()
    assert ["BELE", "G05", "2024-01-10T01:30:00", 1.018, "strong", "v1", -45.5, 0.6] in frame["points"]
    assert site.get("/data/activity", index="roti", **NIGHT).json() == {
        "2024-01-10T00:00:00": {"low": 72},
        "2024-01-10T01:00:00": {"low": 48, "moderate": 12, "strong": 12},
        "2024-01-10T02:00:00": {"low": 72},
    }


def test_the_map_shows_a_network_whose_points_would_not_fit_in_a_grpc_message(serve, monkeypatch):
    monkeypatch.setattr("ionowatch.query.limits.MESSAGE_BYTES", 100)
    site = serve()
    assert len(site.get("/data/map", index="roti").json()["points"]) == 6
    assert site.get("/data/map", index="roti", time_gps="2024-01-10T01:32:00").json()["points"]


def test_live_values_go_on_with_the_store_down(serve):
    site = serve(f"http://127.0.0.1:{free_port()}/ionowatch")
    frame = site.get("/data/map", index="roti").json()
    assert (len(frame["points"]), frame["store_away"]) == (6, True)
    answer = site.get("/data/series", **FIELDS["/data/series"])
    assert (answer.status, answer.json()["code"]) == (503, "UNAVAILABLE")


def test_a_taken_port_is_an_error_unless_any_will_do():
    async def url_at(address, any_port):
        async with serving_page(OPEN_BACKEND, address, any_port=any_port) as url:
            return url

    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = taken.getsockname()
        assert asyncio.run(url_at(address, True)) != f"http://127.0.0.1:{address[1]}/"
        with pytest.raises(InputError, match="--http"):
            asyncio.run(url_at(address, False))


def test_viewers_share_an_answer_and_its_work_ends_when_the_last_leaves():
    async def main():
        shared, makers = SharedBodies(4), []

        async def make():
            makers.append(asyncio.current_task())
            if len(makers) == 1:
                await asyncio.Event().wait()
            return Body.of_json(len(makers))

        viewers = [asyncio.create_task(shared.get("key", 60, make)) for _ in range(2)]
        while not makers:
            await asyncio.sleep(0)
        for viewer, is_last in zip(viewers, (False, True), strict=True):
            viewer.cancel()
            await asyncio.wait([viewer])
            assert [bool(maker.cancelling()) for maker in makers] == [is_last]
        assert [gzip.decompress((await shared.get("key", 60, make)).packed) for _ in range(2)] == [b"2", b"2"]

    asyncio.run(main())
