"""Takes the requests that arrive together through the pipeline in step.

One exchange runs more code than a core's caches hold, so requests that are answered one after
another each find all of it cold. In a cohort, every request passes a stage before any begins the
next, and only the first pays for that. A request that arrives alone stops at no stage.
"""

import asyncio
from collections import deque
from contextvars import ContextVar
from weakref import WeakValueDictionary

# More would gain little, and the first of a cohort is answered only shortly before the last.
MOST_MEMBERS = 32
# Turns of the event loop: one for each stage, and a few in which the callers who were just
# answered are heard again. It never waits for a member, so a slow handler holds up nobody.
_HEAD_START = 14
MOST_IN_STEP = MOST_MEMBERS * _HEAD_START
"""A full cohort starts at once, so several can be under way."""

_Line = deque[asyncio.Future[bool]]
# A loop's next turn holds its line, so one that is closed leaves nothing behind.
_lines: WeakValueDictionary[asyncio.AbstractEventLoop, _Line] = WeakValueDictionary()
_has_company = ContextVar("has_company", default=False)


async def join_cohort() -> None:
    try:
        loop = asyncio.get_running_loop()
    except RuntimeError:  # trio shuffles its tasks, so they could not stay in step
        return
    if (line := _lines.get(loop)) is None:
        line = _lines[loop] = deque()
        loop.call_soon(_start_cohort, loop, line, 0)
    line.append(place := loop.create_future())
    _has_company.set(await place)


def leave_cohort() -> None:
    _has_company.set(False)


async def next_stage() -> None:
    """Let the rest of this request's cohort catch up.

    Never call it between a processor, a handler and the serializing of their reply: they may count
    on nothing else running there.
    """
    if _has_company.get():
        await asyncio.sleep(0)


def _start_cohort(loop: asyncio.AbstractEventLoop, line: _Line, after_turns: int) -> None:
    if after_turns and len(line) < MOST_MEMBERS:
        loop.call_soon(_start_cohort, loop, line, after_turns - 1)
        return
    members = min(len(line), MOST_MEMBERS)
    for _ in range(members):
        if not (place := line.popleft()).cancelled():
            place.set_result(members > 1)
    if members > 1:
        loop.call_soon(_start_cohort, loop, line, _HEAD_START)
    else:
        del _lines[loop]
