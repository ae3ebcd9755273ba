"""The report and the export, for a period that the page names."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query
from fastapi.responses import PlainTextResponse, Response, StreamingResponse

from gateway.errors import InputError, Refused
from gateway.record.export import csv_chunks, rows_to_export
from gateway.record.period import parse_period
from gateway.record.report import Report
from gateway.service.operator import Operator
from gateway.site import Site

First = Annotated[str, Query(alias="from", max_length=40)]
Last = Annotated[str, Query(alias="to", max_length=40)]


def downloads(site: Site, operator: Operator) -> APIRouter:
    router = APIRouter()

    @router.get("/record/{name}")
    def record(
        name: Literal["report", "export"],
        first: First = "",
        last: Last = "",
        units: Literal["si", "us"] = "si",
    ) -> Response:
        try:
            period, archive = (
                parse_period(site, first or None, last or None, ("From", "To")),
                operator.archive(),
            )
            simulated = "" if archive.has_real_readings() else "-simulated"
            if name == "report":
                response = Response(Report(site, archive, *period).html(), media_type="text/html")
            else:
                chunks = csv_chunks(site, rows_to_export(archive, *period), units)
                response = StreamingResponse(chunks, media_type="text/csv")
        except (InputError, Refused) as error:
            return PlainTextResponse(str(error), 400)
        file = f"{site.id}{simulated}-{'report.html' if name == 'report' else 'log.csv'}"
        response.headers["content-disposition"] = f'attachment; filename="{file}"'
        return response

    return router
