"""`spice run`: do what a netlist says."""

import re
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence

from spice.analysis.job import plain_job, run_file
from spice.analysis.run import stream_analysis
from spice.analysis.saves import split_items
from spice.circuit.flat import FlatCircuit
from spice.cli.arguments import add_netlist_arguments, add_study_arguments, load_deck, load_flat
from spice.cli.outputs import Outputs, add_output_arguments, print_tables
from spice.errors import InputError, SimulationError
from spice.netlist.cards import Analysis, Deck
from spice.netlist.reader import parse_analysis
from spice.stats import phase

_CONTROL_OUTPUT = ("plot", "hardcopy", "gnuplot", "wrdata", "write")


def add_arguments(parser: ArgumentParser) -> None:
    add_netlist_arguments(parser)
    parser.add_argument(
        "--analysis",
        metavar="CARD",
        help="run this card in place of the file's analyses, steps, output cards and .control",
    )
    add_write_anywhere(parser)
    add_output_arguments(parser)
    add_study_arguments(parser)


def add_write_anywhere(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--write-anywhere",
        action="store_true",
        help="let a .control block write outside the working folder, and over its own inputs",
    )


def run(arguments: Namespace) -> int:
    deck = load_deck(arguments)
    card = None if arguments.analysis is None else parse_analysis(arguments.analysis, deck)
    return run_deck(deck, card, arguments, write_anywhere=arguments.write_anywhere)


def run_deck(
    deck: Deck, card: Analysis | None, arguments: Namespace, *, write_anywhere: bool = False
) -> int:
    """Run the file, or only `card`, as the output and study arguments say."""
    if arguments.runs:
        from spice.cli.montecarlo import with_runs

        deck, card = with_runs(deck, card, arguments.runs), None
    elif arguments.histogram:
        raise InputError("--histogram needs --runs N")
    return simulate(
        load_flat(arguments, deck),
        Outputs.chosen(arguments),
        card=card,
        save=arguments.save,
        monte_carlo=bool(arguments.runs),
        write_anywhere=write_anywhere,
    )


def simulate(
    flat: FlatCircuit,
    outputs: Outputs,
    *,
    card: Analysis | None = None,
    save: Sequence[str] | None = None,
    monte_carlo: bool = False,
    batch: bool = False,
    write_anywhere: bool = False,
) -> int:
    deck = flat.deck
    outputs = outputs.checked(deck)
    needs_all_rows = outputs.plot or (monte_carlo and (outputs.histogram or not outputs.has_files))
    if not needs_all_rows and (plain := plain_job(flat, card, save)):
        sweep, steps, signals = plain
        with phase("output"):
            outputs.write_stream(stream_analysis(flat, sweep, steps=steps, save=signals))
        return 0

    saved = [name for name in save or () if name.lower() != "all"]
    hints = list(_reported_signals(deck)) if save is None else []
    try:
        outcome = run_file(
            flat,
            analysis=card,
            save=save,
            out=sys.stdout,
            batch=batch,
            write_anywhere=write_anywhere,
            results_wanted=outputs.has_files,
        )
    except SimulationError as failure:
        if failure.partial is not None and all(failure.partial.shape):
            outputs.write([failure.partial], saved, hints)
            if not outputs.has_files and (card is not None or not deck.outputs):
                print_tables([failure.partial])
        raise

    shown = outcome.printed or (card is None and _writes_by_itself(deck))
    with phase("output"):
        outputs.write(outcome.results, saved, hints)
        if monte_carlo:
            from spice.cli.montecarlo import report_spread

            shown |= report_spread(outcome, outputs.histogram, deck.title)
        if not outputs.has_files and (not shown or (save and outcome.printed)):
            print_tables(outcome.results)
    return outcome.status


def _reported_signals(deck: Deck) -> Iterator[str]:
    """What the file's .print and .plot cards name is what its author wants to see."""
    for card in deck.outputs:
        if card.keyword in ("print", "plot"):
            for item in split_items(card.text.lower()):
                if "(" in item or "@" in item:
                    yield re.sub(r"^([vi])(db|m|p|r|i)\(", r"\1(", item)  # vdb(out) is of v(out)


def _writes_by_itself(deck: Deck) -> bool:
    return any(line.keyword in _CONTROL_OUTPUT for line in deck.control)
