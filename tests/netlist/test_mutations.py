"""A damaged netlist gives a result or a located error, never a traceback."""

import json
import random
import re

import pytest
from netlist_support import EVERY_CARD
from support import NETLISTS, SHARED, needs_shared

from spice.errors import InputError
from spice.netlist.dialects import DIALECTS
from spice.netlist.reader import parse_deck, read_deck

pytestmark = pytest.mark.filterwarnings("ignore::spice.errors.SpiceWarning")

PIECES = [*"(){}'\"=,+-*/^?:;$.\n\\µ ", "\n+", "0", "-1", "1e308", "1e-308", "gnd", "v(", "{1/0}"]


def mutated(text, rng):
    words = re.findall(r"[\w.]+|\s+|.", text)
    for _ in range(rng.choice([1, 1, 2, 4])):
        at = rng.randrange(len(words))
        other = rng.choice(rng.choice([words, PIECES]))
        words[at : at + 1] = rng.choice(
            [[""], [other], [words[at], other], [other, " ", words[at]]]
        )
    return "".join(words)


def without_comments(path):
    return re.sub(r"\n\*.*", "", path.read_text())


def test_reading_a_mutated_card():
    rng = random.Random(1)
    cards = EVERY_CARD.read_text().replace("\n+", "").splitlines()
    refused = 0
    for _ in range(4000):
        text = "title\n" + mutated(rng.choice(cards), rng)
        try:
            parse_deck(text, dialect=rng.choice(DIALECTS), search=[EVERY_CARD.parent])
        except InputError as error:
            assert error.place and error.place.line, text
            refused += 1
    assert 1000 < refused < 3500


@pytest.mark.parametrize("path", [EVERY_CARD, NETLISTS / "cell.cir"], ids=lambda path: path.stem)
def test_running_a_mutated_netlist(path, cli, tmp_path, monkeypatch):
    monkeypatch.setenv("SUNSPICE_PATH", str(path.parent))
    rng, text, statuses = random.Random(2), without_comments(path), set()
    for _ in range(100):
        (tmp_path / "mutant.cir").write_text(mutant := mutated(text, rng), encoding="utf-8")
        done = cli("run", "mutant.cir", "--analysis", "op")
        statuses.add(done.status)
        assert done.status in (0, 1, 2) and "Traceback" not in done.err, mutant
        if done.status == 2:
            assert re.search(r"error: \S*(mutant\.cir|parts\.lib)", done.err), mutant + done.err
    assert statuses >= {0, 2}


CIRCUIT = "title\nv1 a 0 1\nr1 a b {r}\nd1 b 0 dm\n.model dm d\n.param r=1k\n"
REQUESTS = {
    "cards": """.dc v1 0 1 0.25
.step param r list 1k 2k
.meas dc top max v(a)*i(v1) from=0.25
.meas dc knee find i(r1) when v(b)=0.3 cross=1
.meas share param top/knee
.print dc v(a,b) {2*@d1[id]}
.tf v(b) v1""",
    "block": """.control
foreach k 1 2
alter r1 = 1k*$k
dc v1 0 1 0.25
let p = -v(a)*i(v1)
meas dc top max p
if top > 1m
echo "$k: $&top" >> a.txt
end
end
wrdata b.txt dc1.p deriv(b)
print p[1,2] all.v(b)
.endc""",
}


@pytest.mark.parametrize("command", ["run", "-b", "check"])
@pytest.mark.parametrize("requests", REQUESTS.values(), ids=REQUESTS)
def test_mutated_requests(requests, command, cli, tmp_path):
    rng, complaints = random.Random(command), 0
    for _ in range(25):
        mutant = CIRCUIT + mutated(requests, rng)
        (tmp_path / "mutant.cir").write_text(mutant, encoding="utf-8")
        done = cli(command, "mutant.cir")
        assert done.status in (0, 2), mutant + done.err
        for line in re.findall(r"(?m)^(?:error|warning): (.*)", done.err):
            assert re.match(r"mutant\.cir:\d+: ", line), mutant + done.err
            complaints += 1
    assert complaints >= 10


@needs_shared
def test_every_public_netlist_is_read():
    cases = sorted((SHARED / "conformance" / "cases").glob("*/*/expected.json"))
    assert len(cases) > 100
    for case in cases:
        read_deck(case.parent / json.loads(case.read_text())["netlist"])
