"""OpenTelemetry spans and metrics. Nothing is even imported until the application sets them up."""

import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from opentelemetry.metrics import Histogram

Side = Literal["client", "server"]
_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30)
_UNOBSERVED = nullcontext()


def observed(
    side: Side, service: str, action: str | None = None
) -> AbstractContextManager[dict[str, str] | None]:
    """Yields attributes to add to, or None. Never add what a peer chose, nor anything secret."""
    if "opentelemetry" not in sys.modules:
        return _UNOBSERVED
    traces, metrics = _is_set_up("trace", "tracer"), _is_set_up("metrics", "meter")
    if not (traces or metrics):
        return _UNOBSERVED
    attributes = {"rpc.system": "soap", "rpc.service": service}
    return _observing(side, attributes | ({"rpc.method": action} if action else {}))


def _is_set_up(module: str, kind: str) -> bool:
    api = sys.modules.get(f"opentelemetry.{module}")
    # Until an SDK is installed, the provider is one of the API's own stand-ins.
    get_provider = getattr(api, f"get_{kind}_provider", None)
    return get_provider is not None and not type(get_provider()).__module__.startswith(
        f"opentelemetry.{module}"
    )


@contextmanager
def _observing(side: Side, attributes: dict[str, str]) -> Iterator[dict[str, str]]:
    from opentelemetry import trace

    started = time.perf_counter()
    # An exception's text may hold a fault's reason, which is the application's data.
    with trace.get_tracer("wsf").start_as_current_span(
        attributes["rpc.service"] or "soap",
        kind=trace.SpanKind[side.upper()],
        record_exception=False,
        set_status_on_exception=False,
    ) as span:
        try:
            yield attributes
        except BaseException as error:
            attributes["error.type"] = type(error).__name__
            raise
        finally:
            span.set_attributes(attributes)
            if "rpc.method" in attributes:
                span.update_name(attributes["rpc.method"])
            if "error.type" in attributes:
                span.set_status(trace.StatusCode.ERROR)
            _durations(side).record(time.perf_counter() - started, attributes)


@cache
def _durations(side: Side) -> "Histogram":
    from opentelemetry import metrics

    return metrics.get_meter("wsf").create_histogram(
        f"wsf.{side}.duration",
        unit="s",
        description=f"How long an exchange took at the {side}",
        explicit_bucket_boundaries_advisory=_SECONDS,
    )
