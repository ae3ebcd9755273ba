"""The page's addresses. They serve the page alone, and are not an interface for other programs."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Literal

from fastapi import Depends, FastAPI, HTTPException, Query, Request
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.responses import HTMLResponse, JSONResponse, Response
from pydantic import BaseModel, Field

from gateway.drawing.pages import stylesheet
from gateway.errors import InputError, Refused
from gateway.plan.rows import Change
from gateway.quantities.display import Display
from gateway.service.operator import LONGEST_SHELF_S, Operator, Outcome
from gateway.site import Site
from gateway.site.quantities import parse_quantity
from gateway.web.downloads import downloads
from gateway.web.page import Page

STATIC = Path(__file__).parent / "static"
Typed = Annotated[str, Field(max_length=64)]
Width = Annotated[int, Query(ge=200, le=2000)]


class Action(BaseModel):
    do: Literal["start", "stop", "purge", "ack", "shelve", "drill", "plan", "hold", "resume", "gauge"]
    siphon: str | None = None
    code: str | None = None  # an alarm's, or the name of a drill
    seconds: int = Field(default=0, ge=0, le=LONGEST_SHELF_S)
    to: Typed = ""
    rate: Typed = ""
    level: Typed = ""


def _as_typed(site: Site, name: str, text: str) -> float | None:
    """A bare number is in the unit that stands beside its box. Raises ValueError, which names the box."""
    kind = "rate" if name == "rate" else "length"
    if re.fullmatch(r"[-+0-9., ]*[0-9][., ]*", text):
        text += f" {Display(site.units).units[kind].symbol}"
    try:
        return parse_quantity("speed" if kind == "rate" else kind, text) if text.strip() else None
    except ValueError as error:
        raise ValueError(f"the {name} {error}") from None


def _change_the_plan(site: Site, operator: Operator, action: Action, who: str) -> Outcome:
    try:
        to_m, rate_m_s = _as_typed(site, "level", action.to), _as_typed(site, "rate", action.rate)
        level_m = _as_typed(site, "reading", action.level)
    except ValueError as error:
        return Outcome(False, str(error))
    if action.do == "gauge":
        return Outcome(False, "type the reading.") if level_m is None else operator.gauge(level_m, who)
    if action.do == "plan" and to_m is None and rate_m_s is None:
        return Outcome(False, "type a level, a rate or both.")
    return operator.plan(Change(to_m, rate_m_s, action.do == "hold", action.do == "resume"), who)


def create_app(site: Site, operator: Operator, drills: Mapping[str, Callable[[], object]]) -> FastAPI:
    app = FastAPI(openapi_url=None)
    app.add_middleware(GZipMiddleware, compresslevel=6)
    page = Page(site, operator, list(drills))
    ids = [siphon.id for siphon in site.siphons]
    files = {
        "page.css": (
            str(stylesheet("base", "drawing")) + (STATIC / "page.css").read_text(encoding="utf-8"),
            "text/css",
        ),
        "page.js": ((STATIC / "page.js").read_text(encoding="utf-8"), "text/javascript"),
        "icon.svg": ((STATIC / "icon.svg").read_text(encoding="utf-8"), "image/svg+xml"),
    }

    def chosen(siphon: str = ids[0]) -> str:
        if siphon not in ids:
            raise HTTPException(404, "The site has no such siphon.")
        return siphon

    @app.exception_handler(Refused)
    @app.exception_handler(InputError)
    def unavailable(_: Request, error: Exception) -> Response:
        return JSONResponse({"ok": False, "reason": str(error)}, 503)

    @app.get("/")
    def whole(siphon: Annotated[str, Depends(chosen)]) -> HTMLResponse:
        return HTMLResponse(page.whole(siphon))

    @app.get("/live")
    def live(siphon: Annotated[str, Depends(chosen)], width: Width = 600) -> JSONResponse:
        return JSONResponse(page.live(siphon, width))

    @app.get("/chart/{name}")
    def chart(
        name: Literal["level", "vacuum"],
        siphon: Annotated[str, Depends(chosen)],
        span: Annotated[int, Query(ge=0, le=10**9)] = 0,
        width: Width = 600,
    ) -> JSONResponse:
        return JSONResponse({name: page.chart(name, siphon, span, width)})

    @app.get("/static/{name}")
    def static(name: str) -> Response:
        if name not in files:
            raise HTTPException(404)
        return Response(files[name][0], media_type=files[name][1])

    @app.post("/act")
    def act(action: Action, request: Request) -> Outcome:
        who, siphon, code = request.state.who, action.siphon or "", action.code or ""
        if action.do == "ack":
            return operator.acknowledge(action.siphon, action.code, who)
        if action.do == "shelve":
            return operator.shelve(siphon, code, action.seconds, who)
        if action.do in ("plan", "hold", "resume", "gauge"):
            return _change_the_plan(site, operator, action, who)
        if action.do != "drill":
            return operator.command(siphon, action.do, who)
        if code not in drills:
            return Outcome(False, "Faults can be injected only in the demo.")
        drills[code]()
        return Outcome(True)

    @app.exception_handler(RequestValidationError)
    def refuse(_: Request, error: RequestValidationError) -> Response:
        """Without the value itself, which may be one that JSON cannot hold."""
        return JSONResponse({"detail": [{"loc": it["loc"], "msg": it["msg"]} for it in error.errors()]}, 422)

    app.include_router(downloads(site, operator))
    return app
