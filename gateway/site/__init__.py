"""The site file. Every quantity of a loaded site is a float in SI units, temperatures in Celsius."""

from gateway.site.loading import EXAMPLE_SITE, load_site, site_from_dict
from gateway.site.model import Siphon, Site

__all__ = ["EXAMPLE_SITE", "Siphon", "Site", "load_site", "site_from_dict"]
