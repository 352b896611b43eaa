"""Runs the examples in the manual, so that they cannot go stale."""

import re
import shlex
from contextlib import chdir
from pathlib import Path

from typer.testing import CliRunner

from analysis.cli.app import build_app

ROOT = Path(__file__).parent.parent


def code_blocks(page, language):
    """The fenced blocks of one language. `page` is a path, or a name in docs/."""
    path = next(path for path in (ROOT / page, ROOT / "docs" / page, ROOT / "docs" / f"{page}.md") if path.is_file())
    return re.findall(rf"^```{language}\n(.*?)^```", path.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def commands(page):
    """The arguments of each `cityhaul ...` line in the page's sh blocks."""
    lines = [line for block in code_blocks(page, "sh") for line in block.replace("\\\n", " ").splitlines()]
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("cityhaul ")]


def run_commands(page, folder):
    """Run the page's commands in order, in `folder` and in this process. Returns what each has printed."""
    finished = []
    with chdir(folder):
        for arguments in commands(page):
            done = CliRunner().invoke(build_app(), arguments, catch_exceptions=False)
            assert done.exit_code == 0, f"cityhaul {shlex.join(arguments)}\n{done.output}"
            finished.append(done)
    assert finished, f"{page} has no commands"
    return finished
