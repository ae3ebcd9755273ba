"""A gateway process that starts at once, from a fork server that has already imported everything."""

import logging
import multiprocessing
import time

from gateway.service.gateway import Gateway
from gateway.site import site_from_dict
from tests.sites import make_site

make_site()  # loads the units and builds the models, once for every child


def _serve(document, folder):
    logging.getLogger("siphonctl").setLevel(logging.ERROR)
    with Gateway(site_from_dict(document), folder) as gateway:
        while gateway.alive:
            time.sleep(0.1)


def start_gateway(document, folder):
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__, "tests.gateways"])
    process = context.Process(target=_serve, args=(document, folder), daemon=True)
    process.start()
    return process
