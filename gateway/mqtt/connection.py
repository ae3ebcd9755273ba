"""A paho client with the TLS and the credentials that a broker table asks for."""

import os
import ssl
import time

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion

from gateway.errors import InputError
from gateway.site.secrets import read_secret
from gateway.site.services import Broker

PASSWORD_VARIABLE = "SIPHONCTL_MQTT_PASSWORD"
KEY_PASSWORD_VARIABLE = "SIPHONCTL_MQTT_KEY_PASSWORD"
KEEPALIVE_S = 60  # the broker sends the last will after one and a half of these
_OUT_OF_DATE = (9, 10)  # OpenSSL's X509_V_ERR_CERT_NOT_YET_VALID and X509_V_ERR_CERT_HAS_EXPIRED
_TOO_LOOSE = ("key usage", "Key Identifier", "Basic Constraints")  # in what strict verification says


class Connector:
    """Reads the secrets and certificates once, so that a fault in them shows at the start.

    Raises InputError.
    """

    def __init__(self, broker: Broker) -> None:
        self.host, self.port = broker.address
        self._username = broker.username
        self._password = _password(broker)
        self._tls = _tls_context(broker) if broker.tls else None

    def client(
        self,
        client_id: str,
        protocol: MQTTProtocolVersion = MQTTProtocolVersion.MQTTv311,
        *,
        clean_session: bool | None = None,
        manual_ack: bool = False,
        reconnect_on_failure: bool = True,
    ) -> Client:
        """A new client, yet to connect to `host` and `port`."""
        client = Client(
            CallbackAPIVersion.VERSION2,
            client_id,
            clean_session=clean_session,
            protocol=protocol,
            manual_ack=manual_ack,
            reconnect_on_failure=reconnect_on_failure,
        )
        if self._tls is not None:
            client.tls_set_context(self._tls)
        if self._username is not None:
            client.username_pw_set(self._username, self._password)
        return client


def why_not(error: BaseException | None) -> str:
    """Why a connection could not be made, and what to do."""
    if not isinstance(error, ssl.SSLCertVerificationError):
        return str(error)
    cause, advice = error.verify_message.rstrip("."), "Check ca_file"
    if error.verify_code in _OUT_OF_DATE:
        now = time.strftime("%Y-%m-%d %H:%M UTC", time.gmtime())
        advice = f"This computer's clock says {now}. Set it, or else renew the certificate"
    elif any(words in cause for words in _TOO_LOOSE):
        advice = "Python 3.13 and later ask for that. Make the certificates again as docs/mqtt.md shows"
    return f"its certificate is not trusted ({cause}). {advice}"


def _password(broker: Broker) -> str | None:
    if broker.password_file is not None:
        return read_secret(broker.password_file, "[mqtt] password_file")
    password = os.environ.get(broker.password_env or PASSWORD_VARIABLE)
    if broker.password_env and not password:
        # Its value is not quoted: it may be the password itself, put there by mistake.
        raise InputError("[mqtt] password_env names an environment variable that is not set. Set it.")
    return password or None


def _tls_context(broker: Broker) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=broker.ca_file)
    except OSError as error:
        raise InputError(f"{broker.ca_file}: the [mqtt] ca_file {_why(error)}.") from None
    if broker.certificate_file is not None:
        try:
            # With no password at all OpenSSL would ask on the terminal, and a service would hang.
            context.load_cert_chain(
                broker.certificate_file, broker.key_file, os.environ.get(KEY_PASSWORD_VARIABLE, "")
            )
        except OSError as error:
            raise InputError(
                f"{broker.certificate_file}: the [mqtt] certificate_file or its key {_why(error)}. "
                f"Check key_file, and set {KEY_PASSWORD_VARIABLE} if the key is encrypted."
            ) from None
    return context


def _why(error: OSError) -> str:
    return "is not usable PEM" if isinstance(error, ssl.SSLError) else f"cannot be read: {error.strerror}"
