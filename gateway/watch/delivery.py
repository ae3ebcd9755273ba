"""Handing a notice to apprise. A contact's URL holds its keys, so it never appears in a message."""

import logging

import apprise

from gateway.errors import InputError
from gateway.watch.config import Contact
from gateway.watch.notices import RANK, Notice

_RECIPIENTS = ("targets", "topics")  # what apprise's services call their lists of them


def channels(contact: Contact) -> dict[str, "Channel"]:
    """One for each recipient in the URL: a service reports one failure for them all. Raises InputError."""
    url = contact.read_url(f'notify "{contact.name}"')
    first = Channel(contact.name, url)
    lists = ((name, getattr(first.service, name, None)) for name in _RECIPIENTS)
    name, everybody = next(((name, each) for name, each in lists if isinstance(each, list)), ("", []))
    if len(everybody) < 2:
        return {contact.name: first}
    found = {}
    for number, recipient in enumerate(everybody, 1):
        channel = found[contact.name + f" (recipient {number})" * (number > 1)] = Channel(contact.name, url)
        setattr(channel.service, name, [recipient])
    return found


class Channel:
    def __init__(self, name: str, url: str) -> None:
        """Raises InputError."""
        # Its log lines can quote a service's answer, and with it the request.
        logging.getLogger("apprise").propagate = False
        asset = apprise.AppriseAsset(app_id="siphonctl", app_desc="siphonctl watch", async_mode=False)
        asset.image_url_mask = asset.image_url_logo = ""
        self._apprise = apprise.Apprise(asset=asset)
        # One service to a contact, or trying a failed one again would repeat the others.
        if not self._apprise.add(url) or len(self._apprise) != 1:
            raise InputError(
                f'notify "{name}": apprise cannot use its URL. Give one, in a form such as '
                "ntfys://HOST/TOPIC, mailtos://USER:PASSWORD@HOST or json://HOST/PATH."
            )
        self.service = self._apprise[0]

    def send(self, notice: Notice) -> bool:
        try:
            return bool(
                self._apprise.notify(
                    title=notice.title,
                    body=notice.body or notice.title,
                    notify_type=_notify_type(notice),
                    body_format=apprise.NotifyFormat.TEXT,  # so it is escaped for a service that takes HTML
                )
            )
        except Exception:  # a fault in one service's plugin is that contact's failure alone
            return False


def _notify_type(notice: Notice) -> apprise.NotifyType:
    if notice.kind == "cleared":
        return apprise.NotifyType.SUCCESS
    if notice.kind == "news":
        return apprise.NotifyType.INFO
    return apprise.NotifyType.FAILURE if RANK[notice.priority] >= RANK["high"] else apprise.NotifyType.WARNING
