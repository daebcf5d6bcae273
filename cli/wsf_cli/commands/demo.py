"""wsf demo"""

import typer


def demo() -> None:
    """Make real calls to a throwaway sandbox, and see forged ones refused.

    Exits with 0 only if every step did as expected.
    """
    from wsf_cli.demo import run_demo
    from wsf_cli.running import run

    raise typer.Exit(0 if run(run_demo) else 1)
