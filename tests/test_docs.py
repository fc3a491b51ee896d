"""Every example in the README and the manual runs, page by page in an empty folder.

- `console`: lines that start with `$ relicheck`, and their output. A line of `...` skips lines.
  A command that is meant to be refused ends in `# exit status 2`.
- `pycon`: a doctest. `python`: code that must run. Both share one namespace for the page.
- Any block with `title="NAME"` is saved under that name. Functions called `test_*` are run.

`python tests/test_docs.py PAGE...` rewrites the console output on those pages.
"""

import contextlib
import doctest
import logging
import math
import re
import shlex
import sys
import tempfile
from pathlib import Path
from unittest import mock

import pytest
from typer.testing import CliRunner

from relicheck.cli import app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
REFUSED = "# exit status 2"
NUMBER = re.compile(r"((?:± )?-?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?)")


def run_command(line):
    program, *arguments = shlex.split(line, comments=True)
    assert program == "relicheck", f"only relicheck runs in a console block, not: {line}"
    target = None
    if ">" in arguments:
        *arguments, _, target = arguments
    # Out of reach of pytest's handlers, remarks go to standard error as they do for users.
    with mock.patch.object(logging.getLogger("relicheck"), "propagate", False):
        done = CliRunner().invoke(app, arguments, prog_name="relicheck")
    is_refused = line.rstrip().endswith(REFUSED)
    assert done.exit_code in ((2,) if is_refused else (0, 1, 3)), f"$ {line}\n{done.output}"
    if target:
        Path(target).write_text(done.stdout, encoding="utf-8")
        return []
    return done.output.rstrip().splitlines()


def same_line(shown, real):
    """Words must match. Numbers may differ in last digits and errors by more, as platforms do."""
    parts = [NUMBER.split(re.sub("─+", "─", " ".join(line.split()))) for line in (shown, real)]
    if parts[0][::2] != parts[1][::2]:
        return False
    for pair in zip(parts[0][1::2], parts[1][1::2], strict=True):
        first, second = (float(text.lstrip("± ").replace(",", "")) for text in pair)
        if not math.isclose(first, second, rel_tol=0.7 if pair[0][0] == "±" else 1e-3):
            return False
    return True


def matches(shown, real):
    if not shown:
        return not real
    if shown[0].strip() == "...":
        return any(matches(shown[1:], real[start:]) for start in range(len(real) + 1))
    return bool(real) and same_line(shown[0], real[0]) and matches(shown[1:], real[1:])


def commands(body):
    for entry in re.split(r"^\$ ", body, flags=re.MULTILINE)[1:]:
        typed, shown = re.match(r"((?:.*\\\n)*.*)\n?([\s\S]*)", entry).groups()
        yield typed, shown.rstrip().splitlines()


def run_page(page):
    """Yields each console block, with (command, output shown, real output) for its commands."""
    names = {"__name__": "__main__"}
    for block in BLOCK.finditer(page.read_text(encoding="utf-8")):
        kind, title, body = block.groups()
        if title:
            Path(title).write_text(body, encoding="utf-8")
        if kind == "console":
            yield (
                block,
                [(c, shown, run_command(c.replace("\\\n", ""))) for c, shown in commands(body)],
            )
        elif kind == "python":
            before = dict(names)
            exec(compile(body, str(page), "exec"), names)
            for name, test in list(names.items()):
                if name.startswith("test_") and test is not before.get(name):
                    test()
        elif kind == "pycon":
            test = doctest.DocTestParser().get_doctest(body, names, page.name, str(page), 0)
            flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
            report = []
            runner = doctest.DocTestRunner(optionflags=flags)
            assert not runner.run(test, out=report.append, clear_globs=False).failed, "".join(
                report
            )
            names.update(test.globs)


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_examples_run_and_print_what_the_page_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for _, results in run_page(page):
        for command, shown, real in results:
            assert matches(shown, real), f"$ {command}\n" + "\n".join(real)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for target in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", text):
        assert (page.parent / target).exists(), target


def test_the_files_and_tests_that_are_named_exist():
    package = ROOT / "src" / "relicheck"
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    paths = re.findall(r"`(\w+/[\w/.]*)`", page)
    assert len(paths) > 50
    assert [
        path for path in paths if not ((package / path).exists() or (ROOT / path).exists())
    ] == []
    factors = "".join(p.read_text(encoding="utf-8") for p in package.glob("*/safety_factors.py"))
    tests = "".join(f"{p.name} {p.read_text(encoding='utf-8')}" for p in ROOT.glob("tests/**/*.py"))
    assert [name for name in re.findall(r"\btest_\w+", factors) if name not in tests] == []


def test_a_changed_word_or_number_is_noticed():
    assert matches(["a 1.0001", "...", "z"], ["a  1.0002", "b", "z"])
    assert not matches(["a 1.01"], ["a 1.02"])
    assert not matches(["agree"], ["disagree"])
    assert not matches(["...", "z"], ["a", "b"])


def test_a_command_that_is_refused_does_not_pass_for_an_example():
    with pytest.raises(AssertionError, match="No such option"):
        run_command("relicheck solve generators --no-such-flag")
    with pytest.raises(AssertionError, match="generators"):
        run_command(f"relicheck examples  {REFUSED}")


def rewrite(page):
    """Output that still matches is left alone, so that its `...` survives."""
    text = page.read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        blocks = list(run_page(page))
    for block, results in reversed(blocks):
        lines = []
        for command, shown, real in results:
            lines += [f"$ {command}", *(shown if matches(shown, real) else real)]
        text = text[: block.start(3)] + "\n".join(lines) + "\n" + text[block.end(3) :]
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        rewrite(Path(name).resolve())
