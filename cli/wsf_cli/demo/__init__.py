"""Real calls to a throwaway sandbox, each checked against what should happen."""

import tempfile
from pathlib import Path

from wsf import WsfError
from wsf_cli.demo import calls, consent, forgeries, identity, tokens
from wsf_cli.demo.stage import Stage, Step, Surprise, open_stage
from wsf_cli.output import FAILED, OK, say

STEPS: list[Step] = [
    *calls.STEPS,
    *forgeries.STEPS,
    *tokens.STEPS,
    *identity.STEPS,
    *consent.STEPS,
]


async def run_demo() -> bool:
    """Whether every step did as expected."""
    with tempfile.TemporaryDirectory(prefix="wsf-demo-") as folder:
        async with open_stage(Path(folder)) as stage:
            say((f"{stage.sandbox.wsc.id} calls {stage.sandbox.wsp.id} on 127.0.0.1", "bold"))
            say()
            failures = [step for step in STEPS if not await _perform(step, stage)]
    say()
    if failures:
        say((f"{len(failures)} of {len(STEPS)} steps did not do as expected.", "bold red"))
    else:
        say((f"All {len(STEPS)} steps did as expected.", "bold green"))
        say("To call the same services from your own client, run: ", ("wsf sandbox DIR", "cyan"))
    return not failures


async def _perform(step: Step, stage: Stage) -> bool:
    try:
        passed, outcome = True, await step.run(stage)
    except (Surprise, WsfError) as error:
        passed, outcome = False, str(error)
    say(OK if passed else FAILED, " ", step.title)
    say("       ", (outcome, "dim" if passed else "red"))
    return passed
