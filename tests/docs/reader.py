"""A reader who follows a page from top to bottom, in an empty folder.

A comment on the line before a code block says what the reader does with it:

    <!-- file: home.toml -->           saves it under that name
    <!-- example: starts a home -->    runs its one `smetsim up` in another terminal
    <!-- example: runs -->             runs it, and it must succeed
    <!-- example: prints TEXT -->      the same, and its output must have that text
    <!-- example: fails with TEXT -->  runs it, and it must fail with that text
    <!-- output -->                    finds each line, in order, in the last example's output

In output, `…` stands for anything, and the amount of space between words does not matter.
"""

import os
import re
import shlex
import signal
import subprocess

import psutil

from tests.support.processes import all_end, read_until

_BLOCK = re.compile(
    r"^( *)<!-- ((?:example|file|output)\b.*?) -->\n\1```(\w*)\n(.*?)^\1```", re.S | re.M
)
_MARK = re.compile(r"^ *<!-- (?:example|file|output)\b", re.M)


def blocks_of(page):
    """Each marked block's comment, language and text."""
    found = [
        (mark, language, re.sub(f"(?m)^{margin}", "", text))
        for margin, mark, language, text in _BLOCK.findall(page)
    ]
    assert len(found) == len(_MARK.findall(page)), "a comment has no code block under it"
    return found


class Reader:
    """`programs` is the folder that has the reader's `python` and `smetsim`."""

    def __init__(self, programs, folder):
        self._folder = folder
        self._env = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
        self._env |= {"PATH": f"{programs}:{os.environ['PATH']}", "COLUMNS": "100"}
        self._home = None
        self._output = ""

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stop_home()

    def follow(self, mark, language, text):
        match mark.split(" ", 2):
            case ["file:", name]:
                (self._folder / name).parent.mkdir(parents=True, exist_ok=True)
                (self._folder / name).write_text(text)
            case ["output"]:
                self._find(text)
            case ["example:", "starts", "a home"]:
                self._start_home(text)
            case ["example:", "runs"]:
                assert self._run(language, text) == 0, f"{text}\n{self._output}"
            case ["example:", "prints", expected]:
                assert self._run(language, text) == 0, f"{text}\n{self._output}"
                assert expected in self._output, f"{text}\n{self._output}"
            case ["example:", "fails", expected] if expected.startswith("with "):
                assert self._run(language, text) != 0, f"{text}\n{self._output}"
                assert expected.removeprefix("with ") in self._output, f"{text}\n{self._output}"
            case _:
                raise AssertionError(f"a reader would not know what to do with {mark!r}")

    def _run(self, language, text):
        runner = {"python": ["python", "-c"], "sh": ["bash", "-eo", "pipefail", "-c"]}[language]
        with self._begin([*runner, text]) as process:
            try:
                self._output = process.communicate()[0]
            except BaseException:
                os.killpg(process.pid, signal.SIGKILL)
                raise
        return process.returncode

    def _start_home(self, text):
        """It takes free ports, and the place of any home that the page started earlier."""
        self._stop_home()
        words = shlex.split(text.replace("\\\n", " "), comments=True)
        assert words[:2] == ["smetsim", "up"], text
        self._home = self._begin([*words, "--port", "0"])
        self._output = read_until(self._home.stdout, "Ctrl-C")

    def _stop_home(self):
        home, self._home = self._home, None
        if home:
            children = psutil.Process(home.pid).children(recursive=True)
            home.terminate()
            home.communicate(timeout=20)
            assert all_end(children)

    def _begin(self, command):
        return subprocess.Popen(
            command,
            cwd=self._folder,
            env=self._env,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def _find(self, text):
        left = iter(" ".join(line.split()) for line in self._output.splitlines())
        for line in filter(None, (" ".join(line.split()) for line in text.splitlines())):
            pattern = ".*".join(re.escape(part.strip()) for part in line.split("…"))
            found = line == "…" or any(re.fullmatch(pattern, each) for each in left)
            assert found, f"{line!r} is not in:\n{self._output}"
