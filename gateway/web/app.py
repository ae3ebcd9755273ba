"""The page's addresses. They serve the page alone, and are not an interface for other programs."""

from collections.abc import Callable, Mapping
from typing import Annotated, Literal

from fastapi import Depends, FastAPI, HTTPException, Query, Request
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.responses import HTMLResponse, JSONResponse, Response
from pydantic import BaseModel, Field

from gateway.errors import InputError, Refused
from gateway.service.operator import LONGEST_SHELF_S, Operator, Outcome
from gateway.site import Site
from gateway.web.page import Page
from gateway.web.rendering import STATIC, stylesheet

Width = Annotated[int, Query(ge=200, le=2000)]


class Action(BaseModel):
    do: Literal["start", "stop", "purge", "ack", "shelve", "drill"]
    siphon: str | None = None
    code: str | None = None  # an alarm's, or the name of a drill
    seconds: int = Field(default=0, ge=0, le=LONGEST_SHELF_S)


def create_app(site: Site, operator: Operator, drills: Mapping[str, Callable[[], object]]) -> FastAPI:
    app = FastAPI(openapi_url=None)
    app.add_middleware(GZipMiddleware, compresslevel=6)
    page = Page(site, operator, list(drills))
    ids = [siphon.id for siphon in site.siphons]
    files = {
        "page.css": (stylesheet("base", "drawing", "page"), "text/css"),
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
        if action.do != "drill":
            return operator.command(siphon, action.do, who)
        if code not in drills:
            return Outcome(False, "Faults can be injected only in the demo.")
        drills[code]()
        return Outcome(True)

    return app
