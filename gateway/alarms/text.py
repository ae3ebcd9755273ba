"""An alarm's message under a heading that already says where it is."""


def without_names(message: str, site_title: str, siphon: str) -> str:
    """
    >>> without_names("Mill Pond, siphon a: the prime is lost.", "Mill Pond", "a")
    'The prime is lost.'
    """
    rest = message.removeprefix(f"{site_title}, siphon {siphon}: ")
    return message if rest == message else rest[:1].upper() + rest[1:]
