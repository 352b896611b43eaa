"""Does what docs/what-if.md says, block by block, in the current folder."""

import re
import shlex
from pathlib import Path

from typer.testing import CliRunner

from analysis.cli.app import build_app
from tests.manual import ROOT

PAGE = ROOT / "docs/what-if.md"


def follow_page(more_arguments=lambda command, arguments: [], is_wanted=lambda command, arguments: True):
    """`more_arguments` says what to add to a command. A TOML block goes to the file that its first line names."""
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", PAGE.read_text(encoding="utf-8"), re.S | re.M):
        if language == "toml":
            Path(block.splitlines()[0].removeprefix("# ")).write_text(block, encoding="utf-8")
        elif language == "python":
            exec(block, {})
        else:
            for _, command, *arguments in map(shlex.split, block.splitlines()):
                if not is_wanted(command, arguments):
                    continue
                done = CliRunner().invoke(build_app(), [command, *arguments, *more_arguments(command, arguments)])
                assert done.exit_code == 0, f"{command} {arguments}\n{done.output}\n{done.exception!r}"
