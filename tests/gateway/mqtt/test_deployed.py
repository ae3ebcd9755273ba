"""The Mosquitto configuration and access rules of docs/mosquitto, with TLS."""

import logging
import shutil
import socket
import ssl
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from gateway.errors import InputError
from gateway.mqtt.connection import Connector, why_not
from gateway.service.gateway import Gateway
from gateway.site.services import Broker
from tests.brokers import Listener, Mosquitto, free_port, needs_mosquitto, wait_until
from tests.gateways import Panel
from tests.sites import make_site

DOCS = Path(__file__).parents[3] / "docs" / "mosquitto"
SECRET = "correct-horse"
ACCOUNTS = ("mill-pond", "lake", "watch", "watch2", "operator", "homeassistant")
EVENTS, COMMAND = "siphon/mill-pond/event", "siphon/mill-pond/a/command"


@pytest.fixture(scope="module")
def etc(tmp_path_factory):
    """What docs/mqtt.md has the user put in /etc/mosquitto."""
    if not (shutil.which("openssl") and shutil.which("mosquitto_passwd")):
        pytest.skip("openssl or mosquitto_passwd is not installed")
    folder = tmp_path_factory.mktemp("etc")
    (folder / "certs").mkdir()
    signed = "-CA clients-ca.crt -CAkey clients-ca.key -addext basicConstraints=CA:FALSE"
    for name, options in {
        "clients-ca": "-addext keyUsage=keyCertSign",
        "broker": f"{signed} -addext subjectAltName=IP:127.0.0.1",
        "mill-pond": signed,
    }.items():
        command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
        command += f" -subj /CN={name} -keyout {name}.key -out {name}.crt {options}"
        subprocess.run(command.split(), cwd=folder / "certs", check=True, capture_output=True)
    (folder / "siphonctl.passwords").write_text("".join(f"{name}:{SECRET}\n" for name in ACCOUNTS))
    subprocess.run(["mosquitto_passwd", "-U", folder / "siphonctl.passwords"], check=True)
    shutil.copy(DOCS / "siphonctl.acl", folder)
    (folder / "password").write_text(f"{SECRET}\r\n")
    return folder


def deployed(etc, folder, client_certificates=False):
    port = free_port()
    config = (DOCS / "siphonctl.conf").read_text().replace("/etc/mosquitto", str(etc))
    config = config.replace("listener 8883", f"listener {port} 127.0.0.1")
    for option in ("cafile", "require_certificate", "use_identity_as_username") * client_certificates:
        config = config.replace(f"#{option}", option)
    return Mosquitto(folder, config, port)


@contextmanager
def gateway_of(etc, broker, **changes):
    mqtt = {"tls": None, "ca_file": str(etc / "certs/clients-ca.crt"), "username": "mill-pond"}
    mqtt |= {"password_file": str(etc / "password")} | changes
    with Panel(broker.port, mqtt=mqtt) as panel, Gateway(panel.site, etc / f"data-{broker.port}") as gateway:
        yield panel, gateway


def account(etc, broker, name):
    return Listener(broker.port, account=name and (name, SECRET), ca_file=etc / "certs/clients-ca.crt")


def notice(gateway):
    return wait_until(lambda: gateway.operator.snapshot().notices)[0]


@needs_mosquitto
def test_each_account_can_do_its_work_and_no_more(etc, tmp_path):
    with (
        deployed(etc, tmp_path) as broker,
        account(etc, broker, "watch") as watch,
        account(etc, broker, "lake") as lake,
        account(etc, broker, "operator") as operator,
        account(etc, broker, "homeassistant") as home,
        account(etc, broker, None) as nobody,
        gateway_of(etc, broker) as (panel, _),
    ):
        assert nobody.refusal == "Not authorized"
        home.wait("homeassistant/device/mill-pond/a/config")
        watch.wait("siphon/mill-pond/a/telemetry")
        expires = "2999-01-01T00:00:00Z"
        for sender in (watch, lake):
            sender.publish(COMMAND, {"id": "denied", "command": "start", "expires": expires})
        for sender in (watch, lake, operator, home):
            sender.publish(EVENTS, {"seq": 99})
        for sender, name in ((operator, "stop"), (home, "purge")):
            sender.publish(COMMAND, {"id": name, "command": name, "expires": expires})
            sender.wait("siphon/mill-pond/a/reply", id=name, ok=True)
        panel.unheard("prime_lost")
        watch.wait(EVENTS, seq=1)
        watch.wait("siphon/mill-pond/a/alarm/loss_of_prime")
        assert panel.board.obeyed == ["stop", "purge"]
        assert len(watch.documents(EVENTS)) == 1 and lake.heard == []


@needs_mosquitto
def test_events_that_the_access_rules_deny_are_kept(etc, tmp_path):
    with deployed(etc, tmp_path) as broker, gateway_of(etc, broker, username="lake") as (panel, gateway):
        panel.unheard("prime_lost")
        assert "access rules" in notice(gateway)
        assert gateway.operator.snapshot().outbox == 1


@needs_mosquitto
@pytest.mark.parametrize("changes", [{"ca_file": None}, {"host": "localhost"}])
def test_a_broker_that_cannot_prove_its_name_is_not_used(etc, tmp_path, changes):
    with deployed(etc, tmp_path) as broker, gateway_of(etc, broker, **changes) as (_, gateway):
        assert "certificate is not trusted" in notice(gateway)
        assert not gateway.operator.snapshot().broker_connected


def strict_handshake(port, ca_file):
    """As Python 3.13 verifies."""
    context = ssl.create_default_context(cafile=ca_file)
    context.verify_flags |= ssl.VERIFY_X509_STRICT
    with socket.create_connection(("127.0.0.1", port)) as link:
        context.wrap_socket(link, server_hostname="127.0.0.1").close()


@needs_mosquitto
@pytest.mark.parametrize("omitted", ["", "-addext keyUsage=critical,keyCertSign"])
def test_the_manuals_certificates_pass_strict_checks_and_looser_ones_are_explained(etc, tmp_path, omitted):
    recipe = (DOCS.parent / "mqtt.md").read_text().partition("```sh\nopenssl")[2].partition("```")[0]
    recipe = "openssl" + recipe.replace("DNS:broker.example.org", "IP:127.0.0.1").replace(omitted, "")
    shutil.copytree(etc, tmp_path / "etc", ignore=shutil.ignore_patterns("data-*"))
    subprocess.run(["sh", "-ec", recipe], cwd=tmp_path / "etc/certs", check=True, capture_output=True)
    with deployed(tmp_path / "etc", tmp_path) as broker:
        try:
            strict_handshake(broker.port, tmp_path / "etc/certs/ca.crt")
            why = ""
        except ssl.SSLError as error:
            why = why_not(error)
    assert "Python 3.13" in why if omitted else why == ""


def test_a_certificate_that_is_not_yet_valid_is_put_down_to_the_clock():
    error = ssl.SSLCertVerificationError()
    error.verify_code, error.verify_message = 9, "certificate is not yet valid"
    assert "clock says" in why_not(error) and "ca_file" not in why_not(error)


@needs_mosquitto
def test_a_wrong_password_is_named_and_never_shown(etc, tmp_path, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv("SIPHONCTL_MQTT_PASSWORD", "wrong-horse")
    with deployed(etc, tmp_path) as broker, gateway_of(etc, broker, password_file=None) as (_, gateway):
        assert "password" in notice(gateway)
        assert (
            "horse"
            not in f"{caplog.text}{gateway.operator.status()}{gateway.operator.journal()}{gateway.site}"
        )


@needs_mosquitto
def test_a_client_certificate_takes_the_place_of_a_password(etc, tmp_path):
    files = {
        "certificate_file": str(etc / "certs/mill-pond.crt"),
        "key_file": str(etc / "certs/mill-pond.key"),
    }
    with deployed(etc, tmp_path, client_certificates=True) as broker:
        with gateway_of(etc, broker) as (_, gateway):
            assert "not connected" in notice(gateway)
        with gateway_of(etc, broker, username=None, password_file=None, **files) as (panel, gateway):
            panel.unheard("prime_lost")
            wait_until(lambda: (now := gateway.operator.snapshot()).alarms and not now.outbox)


def test_tls_is_the_default():
    broker = Broker(host="broker.example.org")
    assert broker.tls and broker.address == ("broker.example.org", 8883)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_password_file_is_read_as_notepad_saves_it(tmp_path, encoding):
    (tmp_path / "password").write_bytes("pässe word\r\n".encode(encoding))
    broker = Broker(host="127.0.0.1", username="u", password_file=tmp_path / "password")
    assert Connector(broker).client("id").password == "pässe word"


@pytest.mark.parametrize(
    ("mqtt", "words"),
    [
        ({"username": "u", "password": "hunter2"}, "password_file"),
        ({"username": "u", "password_env": "hunter2"}, "not set"),
        ({"username": "u", "password_file": "/no/such/file"}, "cannot be read"),
        ({"host": "mqtts://u:hunter2@127.0.0.1"}, "is not a host"),
        ({"tls": True, "ca_file": __file__}, "not usable PEM"),
        ({"tls": True, "certificate_file": "/no/such/file"}, "cannot be read"),
        ({"ca_file": __file__}, "tls = false"),
    ],
)
def test_a_fault_in_the_broker_s_settings_is_named_without_the_secret(mqtt, words):
    with pytest.raises(InputError, match=words) as error:
        Connector(make_site(mqtt=mqtt).mqtt)
    assert "hunter2" not in str(error.value)
