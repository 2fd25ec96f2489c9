"""For monitoring systems: Prometheus metrics, and a health check."""

from collections import Counter
from collections.abc import Iterator

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from fingerpost_central.console.common import Latest, TheBackend
from fingerpost_central.control.alarms import KINDS, is_stalled
from fingerpost_central.control.reporting import status_of
from fingerpost_central.control.snapshot import Snapshot

router = APIRouter(tags=["monitoring"])


@router.get("/health")
def health(backend: TheBackend, snapshot: Latest) -> JSONResponse:
    """200 while the control loop runs and can store records, and otherwise 503."""
    well = not (is_stalled(snapshot, backend.clock()) or snapshot.store_error)
    return JSONResponse({"status": "ok" if well else "failing"}, 200 if well else 503)


@router.get("/metrics", response_class=Response)
def metrics(backend: TheBackend, snapshot: Latest) -> Response:
    """In Prometheus's text format."""
    return Response(
        generate_latest(_Figures(snapshot, backend.clock())), media_type=CONTENT_TYPE_LATEST
    )


class _Figures(Collector):
    def __init__(self, snapshot: Snapshot, now: float) -> None:
        self._snapshot = snapshot
        self._now = now

    def collect(self) -> Iterator[Metric]:
        snapshot, now, traffic = self._snapshot, self._now, self._snapshot.traffic
        status = status_of(snapshot, now)
        for name, words, value in (
            ("boards", "Boards in the site.", status["boards"]),
            ("boards_up", "Boards that answer.", status["boards_up"]),
            ("boards_current", "Boards with the latest table or plan.", status["boards_current"]),
            ("incidents", "Detected incidents.", len(traffic.incidents)),
            ("guidance_ratio", "Counted vehicles that send uplinks.", traffic.equipped),
            ("estimate_age_seconds", "Since the traffic was estimated.", now - snapshot.estimated),
        ):
            yield GaugeMetricFamily(f"fingerpost_{name}", words, value)
        yield CounterMetricFamily("fingerpost_uplinks", "Uplinks stored.", status["uplinks_stored"])
        alarms = GaugeMetricFamily("fingerpost_alarms", "Open alarms.", labels=["kind"])
        counts = Counter(alarm["kind"] for alarm in status["alarms"])
        for kind in KINDS:
            alarms.add_metric([kind], counts[kind])
        load = GaugeMetricFamily("fingerpost_line_busy_ratio", "Time in use.", labels=["line"])
        sent = CounterMetricFamily("fingerpost_line_sent_bytes", "Bytes sent.", labels=["line"])
        for line in snapshot.lines:
            load.add_metric([line.name], line.load)
            sent.add_metric([line.name], line.bytes_sent)
        yield from (alarms, load, sent)
