"""Follow a page of the manual as its reader would.

`python -m tests.manual` remakes the answers that the README and the tutorial quote, and the
tutorial's pictures. A quotation after a block of commands is the last one's answer, and
figures/FOLDER-NAME.png is the figure NAME that a command saved in FOLDER.
"""

import re
import shlex
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory
from textwrap import fill

from PIL import Image
from typer.testing import CliRunner

from ascertain.studies.cli import app

ROOT = Path(__file__).parents[1]
TUTORIAL = ROOT / "docs/tutorial.md"
STEP = re.compile(r"^```sh\n(?P<commands>[^`]*)```\n(?:\n(?P<quoted>(?:> .*\n)+))?", re.MULTILINE)
_FILE = re.compile(r"`([\w.]+)`:\n\n```(?:toml|csv)\n([^`]*)```")


def save_files(text):
    """Those that the page tells its reader to write."""
    for name, content in _FILE.findall(text):
        Path(name).write_text(content, encoding="utf-8")


def commands_of(step):
    for line in filter(None, step["commands"].replace("\\\n", " ").splitlines()):
        program, *words = shlex.split(line, comments=True)
        assert program == "ascertain", line
        yield words


def answer_to(words):
    result = CliRunner().invoke(app, words, catch_exceptions=False)
    assert result.exit_code == 0, f"{shlex.join(words)}\n{result.stderr}"
    answer = next(p for p in result.stdout.split("\n\n") if not p.startswith("CLOSED"))
    sentences = re.split(r"(?<=\.) (?=[A-Z])", " ".join(answer.split()))
    return fill(" ".join(sentences[:2]), 100, initial_indent="> ", subsequent_indent="> ") + "\n"


def _requoted(step):
    answers = [answer_to(words) for words in commands_of(step)]
    return step[0].replace(step["quoted"], answers[-1]) if step["quoted"] else step[0]


def remake(page):
    text = page.read_text(encoding="utf-8")
    with TemporaryDirectory() as folder, chdir(folder):
        save_files(text)
        page.write_text(STEP.sub(_requoted, text), encoding="utf-8")
        for picture, saved_in, name in re.findall(r"\((figures/(\w+)-(\w+)\.png)\)", text):
            Image.open(f"{saved_in}/figures/{name}.png").reduce(2).save(page.parent / picture)


if __name__ == "__main__":
    remake(ROOT / "README.md")
    remake(TUTORIAL)
