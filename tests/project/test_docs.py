"""The examples in the README and the docs run, and print what the page shows.

A page's blocks run in order, in a folder that holds a copy of netlists/:

    python       is executed; as a doctest if it has prompts
    console      each `$ spice` line is run, and the lines shown under it must be among those
                 printed, numbers within 0.1%; lines with `...` and times are not checked
    spice        is saved first, if its title line starts `* NAME.cir`
    any          is saved first, if `<!-- file: NAME -->` comes before it

`<!-- not run -->` before a block leaves it out.
"""

import doctest
import math
import re
import shlex
import shutil
from pathlib import Path

import pytest
from support import NETLISTS, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:<!-- ([^\n]*?) -->\n+)?^```(\w*)\n(.*?)^```$", re.M | re.S)
NUMBER = re.compile(r"(-?\d[\d,]*\.?\d*(?:e[-+]?\d+)?)")
ROUNDING = 1e-9  # a smaller number is noise that differs between processors

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@each_page
@pytest.mark.filterwarnings("ignore::spice.SpiceWarning")
def test_examples_run(page, cli, capsys):
    shutil.copytree(NETLISTS, "netlists")
    names = {"__name__": "example"}
    for note, language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        title = re.match(r"\* (\S+\.(?:cir|lib))\b", text) if language == "spice" else None
        if note == "not run":
            continue
        if note.startswith("file: ") or title:
            Path(title[1] if title else note[len("file: ") :]).write_text(text, encoding="utf-8")
        elif language == "python" and text.startswith(">>>"):
            test = doctest.DocTestParser().get_doctest(text, {}, page.name, page.name, 0)
            test.globs, report = names, []
            runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
            assert not runner.run(test, out=report.append, clear_globs=False).failed, report
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "console":
            capsys.readouterr()
            for session in re.split(r"^\$ ", text.replace("\\\n", " "), flags=re.M)[1:]:
                command, *shown = session.splitlines()
                if command.startswith("spice "):
                    check_command(cli, command, shown)


def check_command(cli, command, shown):
    words, target = shlex.split(command, comments=True)[1:], None
    if words[-2:-1] in ([">"], [">>"]):
        *words, redirection, target = words
    done = cli(*words)
    if target:
        with open(target, "w" if redirection == ">" else "a", encoding="utf-8") as file:
            file.write(done.out)
    fails = any(line.startswith(("error:", "The results differ")) for line in shown)
    assert bool(done.status) == fails, f"{command}\n{done.err}"
    printed = (done.out + done.err).splitlines()
    for line in shown:
        if line.strip() and not re.search(r"\.\.\.|…|\d s$", line):
            assert any(same(line, other) for other in printed), (
                f"{command}\ndoes not print\n{line}\nbut\n{(done.err + done.out)[:3000]}"
            )


def same(shown, printed):
    ours, theirs = (NUMBER.split(" ".join(line.split())) for line in (shown, printed))
    return ours[::2] == theirs[::2] and all(
        math.isclose(*(float(n.replace(",", "")) for n in pair), rel_tol=1e-3, abs_tol=ROUNDING)
        for pair in zip(ours[1::2], theirs[1::2], strict=True)
    )


def test_a_wrong_figure_would_be_noticed():
    assert same("pmp  4.43 W", "pmp 4.4301 W")
    assert not same("pmp 4.43 W", "pmp 4.45 W")
    assert not same("pmp 4.43 W", "vmp 4.43 W")


@each_page
def test_links_lead_to_files(page):
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_ci_runs_the_test_command_of_the_readme():
    command = (ROOT / ".ci" / "run").read_text().splitlines()[-1]
    assert "pytest" in command
    assert command in (ROOT / "README.md").read_text(encoding="utf-8")
