"""The route that exports stored data."""

import tempfile
from collections.abc import Iterator
from typing import Annotated, Literal

from fastapi import APIRouter, Query
from fastapi.responses import StreamingResponse

from fingerpost_central.console.common import Latest, TheBackend
from fingerpost_central.console.requests import Time, seconds_of
from fingerpost_central.store.event_export import export_of
from fingerpost_central.store.export import LATEST

router = APIRouter(tags=["export"])

_Time = Annotated[Time, Query(description="Unix seconds, or ISO 8601.")]


@router.get("/export/{table}", response_class=StreamingResponse)
def export(
    backend: TheBackend,
    snapshot: Latest,
    table: Literal["uplinks", "counts", "times", "od", "records", "events", "detectors"],
    kind: Annotated[Literal["csv", "parquet"], Query(alias="format")] = "csv",
    since: _Time = 0,
    until: _Time = LATEST,
) -> StreamingResponse:
    """As `fingerpost export` writes it. It always needs the token."""
    # Through a file, so that a slow download holds no transaction open.
    file = tempfile.TemporaryFile()  # noqa: SIM115 (`chunks` closes it)
    with backend.database() as database:
        made = export_of(
            database,
            snapshot.site,
            table,
            (seconds_of(since, snapshot.site.zone), seconds_of(until, snapshot.site.zone)),
        )
        (made.write_csv if kind == "csv" else made.write_parquet)(file)

    def chunks() -> Iterator[bytes]:
        with file:
            file.seek(0)
            yield from iter(lambda: file.read(1 << 16), b"")

    media = "text/csv; charset=utf-8" if kind == "csv" else "application/vnd.apache.parquet"
    name = {"content-disposition": f'attachment; filename="{table}.{kind}"'}
    return StreamingResponse(chunks(), media_type=media, headers=name)
