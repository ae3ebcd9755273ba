import shutil
import socket
import ssl
import subprocess

import httpx
import pytest

from gateway.errors import InputError
from gateway.site.web import Web
from gateway.web import WebServer, guard
from tests.sites import make_site

PASSWORD = "twelve hérons"
STOP = {"do": "stop", "siphon": "a"}
OURS = {"x-siphonctl": "1"}


@pytest.fixture(scope="module")
def client():
    with httpx.Client(trust_env=False, timeout=60) as client:
        yield client


@pytest.fixture
def locked(serve, monkeypatch):
    monkeypatch.setenv("PAGE_PASSWORD", PASSWORD)
    return serve({"password_env": "PAGE_PASSWORD"})


def test_it_listens_on_loopback_unless_told_otherwise_and_then_needs_a_password(serve):
    assert make_site().web.listen.startswith("127.0.0.1:")
    with pytest.raises(InputError, match="needs a password"):
        serve({"listen": "0.0.0.0:0"})


@pytest.mark.parametrize(
    ("web", "complaint"),
    [
        ({"password_env": "NOT_SET_ANYWHERE"}, "at least 8"),
        ({"password_file": "missing"}, "cannot be read"),
        ({"certificate_file": "missing"}, "PEM"),
        ({"listen": "8750"}, "HOST:PORT"),
        ({"listen": "127.0.0.1:99999"}, "HOST:PORT"),
        ({"password": "twelve herons"}, "password_(file|env)"),
    ],
)
def test_bad_settings_are_refused_without_a_secret(serve, web, complaint):
    with pytest.raises(InputError, match=complaint) as refusal:
        serve(web)
    assert "herons" not in str(refusal.value)


def test_a_taken_port_is_an_error_only_if_it_was_chosen(serve):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        listen = f"127.0.0.1:{taken.getsockname()[1]}"
        with pytest.raises(InputError, match="free port"):
            serve({"listen": listen})
        site = make_site().model_copy(update={"web": Web.model_construct(set(), listen=listen)})
        server = WebServer(site, None)
        server.start()
        assert server.alive and listen not in server.url
        server.stop()
        assert not server.alive


@pytest.mark.parametrize("path", ["", "live", "chart/level", "static/page.js"])
def test_with_a_password_nothing_is_shown_without_it(locked, client, path):
    url = locked[0].url + path
    assert client.get(url).status_code == 401
    assert client.get(url, auth=("ann", "wrong")).status_code == 401
    assert client.get(url, headers={"authorization": "Basic !"}).status_code == 401
    assert client.get(url, auth=("ann", PASSWORD)).status_code == 200


def test_the_name_given_with_the_password_goes_into_the_journal(locked, client):
    server, operator = locked
    assert client.post(f"{server.url}act", json=STOP, headers=OURS).status_code == 401
    assert client.post(f"{server.url}act", json=STOP, headers=OURS, auth=("Ann\n", PASSWORD)).json()["ok"]
    assert operator.done == [("a", "stop", "Ann (web page)")]


def test_wrong_passwords_are_slowed_and_do_not_lock_out_the_right_one(locked, client, monkeypatch):
    url = f"{locked[0].url}static/page.js"
    monkeypatch.setattr(guard, "TURN_S", 0.01)
    for _ in range(guard.WRONG_PASSWORDS + 2):
        client.get(url, auth=("", "wrong"))
    assert client.get(url, auth=("", PASSWORD)).status_code == 200
    monkeypatch.setattr(guard, "MOST_WAITING", 0)
    assert client.get(url, auth=("", "wrong")).status_code == 429


def test_a_number_that_is_none_is_refused(serve, client):
    body, headers = '{"do": "shelve", "seconds": NaN}', OURS | {"content-type": "application/json"}
    assert client.post(f"{serve()[0].url}act", content=body, headers=headers).status_code == 422


def test_without_a_password_it_answers_only_to_loopback_names(serve, client):
    url = serve()[0].url
    for host in ("other-site.test", "127.0.0.1.other-site.test:80", "localhost.other-site.test", "["):
        assert client.get(url, headers={"host": host}).status_code == 403
    for host in ("localhost:9000", "[::1]:8750"):
        assert client.get(url, headers={"host": host}).status_code == 200


def test_only_a_sound_request_of_its_own_page_acts(serve, client):
    server, operator = serve()

    def post(body=STOP, **headers):
        return client.post(f"{server.url}act", json=body, headers=headers)

    assert post().status_code == 403
    assert post(**OURS, origin="http://other-site.test").status_code == 403
    assert post(**OURS, origin="null").status_code == 403
    assert post(**OURS, **{"sec-fetch-site": "same-site"}).status_code == 403
    assert post({**STOP, "code": "x" * 5000}, **OURS).status_code == 413
    assert post({"do": "maintenance"}, **OURS).status_code == 422
    assert not post({"do": "drill", "code": "Air leak"}, **OURS).json()["ok"]
    assert client.get(f"{server.url}act").status_code == 405
    assert not operator.done
    assert post(**OURS, origin=server.url.rstrip("/")).json()["ok"]


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
def test_it_serves_tls_with_a_password_from_a_file(serve, tmp_path):
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=pond"
    command += " -addext subjectAltName=IP:127.0.0.1 -keyout key_file -out certificate_file"
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    (tmp_path / "password_file").write_text(f"{PASSWORD}\r\n", encoding="utf-8-sig")
    server, _ = serve({path.name: str(path) for path in tmp_path.iterdir()})
    trust = ssl.create_default_context(cafile=tmp_path / "certificate_file")
    assert server.url.startswith("https://")
    assert (
        "Mill Pond"
        in httpx.get(server.url, auth=("", PASSWORD), verify=trust, trust_env=False, timeout=60).text
    )
