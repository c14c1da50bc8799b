"""Measure Sunspice beside ngspice, pvlib and PVMismatch, and check every result.

    python benchmarks/run.py                        everything
    python benchmarks/run.py array year             these workloads beside ngspice
    python benchmarks/run.py --parts million peers  these parts

It needs `pip install ".[bench]"`, ngspice on PATH, and an idle Linux or macOS machine.
The exit status is 1 if a target is missed or a result is wrong.
"""

import argparse
import os
import platform
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import others
import scale
import speed
from bench import Bench

import spice
from spice.cli.arguments import count

PARTS = ("speed", "scale", "memory", "million", "peers", "transients", "others")
SCRIPTS = {"peers": "pv_peers", "transients": "transients"}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("workloads", nargs="*", metavar="WORKLOAD", help=", ".join(speed.TARGETS))
    parser.add_argument("--parts", nargs="+", choices=PARTS, metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--repeats", type=count, default=5, help="of our runs (default: 5)")
    parser.add_argument(
        "--ngspice-repeats", type=int, default=3, help="0 leaves ngspice out (default: 3)"
    )
    parser.add_argument(
        "--ngspice-limit",
        type=float,
        default=120,
        metavar="SECONDS",
        help="stop ngspice after this long, but not before the target is shown (default: 120)",
    )
    parser.add_argument("--scale", type=count, help="for the part 'scale' (default: 10)")
    parser.add_argument("--seed", type=int, default=1, help="of the cells' light (default: 1)")
    arguments = parser.parse_args()
    if unknown := set(arguments.workloads) - set(speed.TARGETS):
        parser.error(f"no workload is called {', '.join(sorted(unknown))}")
    if arguments.parts is None:
        narrowed = ["speed", "scale"] if arguments.scale else ["speed"]
        arguments.parts = narrowed if arguments.workloads or arguments.scale else PARTS
    return arguments


def describe_machine(has_ngspice: bool) -> str:
    processor, ngspice = platform.processor() or platform.machine(), "no ngspice"
    with suppress(OSError, IndexError):
        processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    if has_ngspice:
        banner = subprocess.run(["ngspice", "--version"], capture_output=True, text=True).stdout
        ngspice = [*re.findall(r"ngspice-\S+", banner), "ngspice"][0]
        ngspice += " (built with KLU)" if "KLU" in banner else " (Sparse 1.3 solver)"
    return (
        f"Sunspice {spice.__version__}, Python {platform.python_version()}, {ngspice}; "
        f"{platform.system()}, {os.cpu_count()} cores of {processor}"
    )


def main() -> int:
    arguments = parse_arguments()
    names = arguments.workloads or list(speed.TARGETS)
    with TemporaryDirectory(prefix="sunspice-bench-") as folder:
        bench = Bench(Path(folder), arguments.seed, arguments.repeats)
        print(describe_machine(bench.has_ngspice), flush=True)
        for part in arguments.parts:
            if part == "speed":
                repeats = arguments.ngspice_repeats * bench.has_ngspice
                speed.report(bench, names, repeats, arguments.ngspice_limit)
            elif part == "scale":
                scale.report_growth(bench, names, arguments.scale or 10)
            elif part == "memory":
                scale.report_long_sweep(bench)
            elif part == "million":
                scale.report_million(bench)
            elif part == "others":
                others.report(bench)
            else:
                print(flush=True)
                script = Path(__file__).with_name(f"{SCRIPTS[part]}.py")
                bench.judge(part, subprocess.run([sys.executable, script]).returncode == 0)
            sys.stdout.flush()
    print(f"\nMissed: {'; '.join(bench.misses)}." if bench.misses else "\nNothing measured missed.")
    return 1 if bench.misses else 0


if __name__ == "__main__":
    sys.exit(main())
