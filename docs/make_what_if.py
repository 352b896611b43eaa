"""Asks the questions of docs/what-if.md again, and puts their maps and answers on the page.

Run `python -m docs.make_what_if` from the project's folder. Names after it, such as `zone hub`, pick some questions.
"""

import contextlib
import json
import re
import shutil
import sys
import tempfile
import textwrap
from pathlib import Path

from tests.schemes.what_if_page import PAGE, follow_page


def main(names: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        follow_page(is_wanted=lambda command, arguments: not names or command == "init" or arguments[-1] in names)

        def answered(match: re.Match[str]) -> str:
            if names and match["name"] not in names:
                return match[0]
            shutil.copyfile(Path(match["name"], "chart.png"), PAGE.parent / match["image"])
            answer = json.loads(Path(match["name"], "summary.json").read_text(encoding="utf-8"))["answer"]
            first_sentence = answer.partition(". ")[0].removesuffix(".") + "."
            quoted = textwrap.fill(first_sentence, 120, initial_indent="> ", subsequent_indent="> ")
            return f"{quoted}\n\n{match['picture']}"

        quote = r"(?:^> .*\n)+\n(?P<picture>!\[.*\]\((?P<image>images/what-if-(?P<name>\w+)\.png)\))"
        page = re.sub(quote, answered, PAGE.read_text(encoding="utf-8"), flags=re.MULTILINE)
    PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
