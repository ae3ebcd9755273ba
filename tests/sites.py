"""Sites for tests, as changes to the example."""

from gateway.site import EXAMPLE_SITE, site_from_dict
from gateway.site.loading import read_toml


def site_document(siphon=None, count=1, **tables):
    """Mill Pond's file with keys of its tables replaced, or removed by None, and `count` like siphons."""
    document = read_toml(EXAMPLE_SITE)
    first = _changed(document["siphon"][0], siphon or {})
    document["siphon"] = [{**first, "id": "abcdefgh"[i] if count <= 8 else f"s{i}"} for i in range(count)]
    for name, change in tables.items():
        merged = _changed(document.get(name, {}), change) if isinstance(change, dict) else change
        document = _changed(document, {name: merged})
    return document


def make_site(siphon=None, count=1, **tables):
    return site_from_dict(site_document(siphon, count, **tables))


def _changed(table, change):
    return {key: value for key, value in {**table, **change}.items() if value is not None}
