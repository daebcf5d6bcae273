"""Requests that arrive together go in step, and nobody waits for one that is slow or gone."""

import asyncio
import gc
import weakref
from itertools import accumulate, groupby

import pytest

from wsf import cohorts
from wsf.cohorts import MOST_IN_STEP, MOST_MEMBERS, join_cohort, next_stage


async def passing(log, name, stages=3):
    await join_cohort()
    for stage in range(stages):
        log.append((stage, name))
        await next_stage()


async def turns(count):
    for _ in range(count):
        await asyncio.sleep(0)


async def test_all_pass_a_stage_before_any_begins_the_next():
    log = []
    await asyncio.gather(*(passing(log, name) for name in "abc"))
    assert log == [(stage, name) for stage in range(3) for name in "abc"]


async def test_one_that_arrives_alone_stops_at_no_stage():
    await join_cohort()
    with pytest.raises(StopIteration):
        next_stage().send(None)


async def test_latecomers_form_the_next_cohort():
    log, tasks = [], []
    for names in ("ab", "c", "d"):
        tasks += [asyncio.create_task(passing(log, name, 6)) for name in names]
        await turns(3)
    await asyncio.gather(*tasks)
    assert "".join(name for _, name in log) == "ab" * 6 + "cd" * 6


@pytest.mark.parametrize("count", [MOST_MEMBERS + 1, 3 * MOST_MEMBERS + 2])
async def test_a_crowd_goes_in_order_and_in_bounded_cohorts(count):
    log = []
    await asyncio.gather(*(passing(log, number) for number in range(count)))
    assert len(log) == 3 * count
    assert [name for stage, name in log if stage == 2] == list(range(count))
    runs = [len(list(run)) for _, run in groupby(log, lambda each: each[0])]
    assert max(runs) == MOST_MEMBERS


async def test_a_flood_is_not_held_back_and_not_all_let_in():
    log = []
    tasks = [asyncio.create_task(passing(log, number, 8)) for number in range(2000)]
    await turns(2000 // MOST_MEMBERS + 30)
    assert all(each.done() for each in tasks)
    under_way = accumulate((stage == 0) - (stage == 7) for stage, _ in log)
    assert MOST_MEMBERS < max(under_way) <= MOST_IN_STEP


async def test_members_that_never_finish_hold_up_nobody():
    async def endless():
        await join_cohort()
        while True:
            await next_stage()

    ahead, log = [asyncio.create_task(endless()) for _ in range(2)], []
    await turns(4)
    behind = asyncio.create_task(passing(log, "a"))
    await turns(20)
    for each in ahead:
        each.cancel()
    assert behind.done()


async def test_one_that_gives_up_in_the_line_strands_nobody():
    log = []
    tasks = [asyncio.create_task(passing(log, name)) for name in "abc"]
    await turns(1)
    tasks[0].cancel()
    await asyncio.wait_for(asyncio.gather(*tasks[1:]), 5)
    assert {name for _, name in log} == {"b", "c"}


async def test_an_idle_loop_is_left_alone():
    await asyncio.gather(passing([], "a"), passing([], "b"))
    await turns(20)
    assert asyncio.get_running_loop() not in cohorts._lines


def test_a_loop_that_closes_right_after_a_cohort_is_not_kept():
    async def two():
        await asyncio.gather(passing([], "a", 0), passing([], "b", 0))
        return weakref.ref(asyncio.get_running_loop())

    loop = asyncio.run(two())
    gc.collect()
    assert loop() is None
