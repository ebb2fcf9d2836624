"""The arguments of each command. Nothing heavy is imported, so that help is instant."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from qiskit_dqc.names import CHOICES, STOCK_METHODS, SWEEPS, WORKLOAD_METHODS

_NETWORK = "a network file, or a preset such as line:4x10 (see `network presets`)"
_EXITS = "exit codes: 0 done; 1 the circuits differ; 2 bad input; 3 could not decide"


def build_parser() -> argparse.ArgumentParser:
    """Return the parser. Each command leaves its name in `run`."""
    parser = argparse.ArgumentParser(
        prog="qiskit-dqc", description="Compile circuits for a network of QPUs.", epilog=_EXITS
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(metavar="COMMAND")

    own = _command(commands, "compile", "compile a circuit, and report its cost")
    _circuit_and_network(own)
    own.add_argument("-o", "--output", type=Path, help="the compiled circuit: .qpy or .qasm")
    own.add_argument("--report", type=Path, help="the whole report: .json")
    own.add_argument("--schedule", type=Path, help="a row for each Bell pair: .csv")
    own.add_argument("--programs", type=Path, help="a program for each QPU: .qpy")
    own.add_argument("--plot", type=Path, help="a picture of the timeline: .png, .svg or .pdf")
    own.add_argument("--verify", action="store_true", help="also check the result")
    _options(own, *CHOICES, "stock")

    own = _command(commands, "compare", "compare methods, or sweep a parameter of the network")
    _circuit_and_network(own)
    own.add_argument(
        "--methods", nargs="+", metavar="METHOD", help="such as auto telegate+max_qap+dp"
    )
    own.add_argument(
        "--sweep",
        metavar="NAME=A,B,...",
        help=f"of {', '.join(SWEEPS)}; `link` alone tries each new link",
    )
    own.add_argument("--plot", type=Path, help="a picture: .png, .svg or .pdf")
    _options(own, *CHOICES, "stock")

    own = _command(commands, "verify", "check a compiled circuit against its source")
    own.add_argument("circuit", type=Path, help="the source")
    own.add_argument("compiled", type=Path, help="the .qpy file that `compile` wrote")
    own.add_argument("-n", "--network", help=f"also check its limits: {_NETWORK}")
    own.add_argument("--method", choices=("auto", "cancellation", "simulation"), default="auto")

    network = commands.add_parser("network", help="list presets, or check or draw a network")
    actions = network.add_subparsers(metavar="ACTION", required=True)
    _command(actions, "presets", "list the built-in networks")
    own = _command(actions, "check", "check a network, and describe it")
    own.add_argument("network", help=_NETWORK)
    own.add_argument("-o", "--output", type=Path, help="write it as .json, .yaml or .toml")
    own = _command(actions, "draw", "draw a network")
    own.add_argument("network", help=_NETWORK)
    own.add_argument("-o", "--output", type=Path, required=True, help=".png, .svg or .pdf")

    own = _command(commands, "stock", "train a stock of pre-distributed pairs")
    _circuit_and_network(own, "*")
    own.add_argument("-o", "--output", type=Path, help="the stock: .json, .yaml or .toml")
    own.add_argument("--method", choices=STOCK_METHODS, default="auto")
    own.add_argument("--budget", help="summed pair time, such as 0.5 or 20ms; default: the paper's")
    own.add_argument("--weights", type=float, nargs="+", help="one for each circuit")
    _options(own, "placement")

    own = _command(commands, "workload", "schedule many circuits on one network")
    _circuit_and_network(own, "+")
    own.add_argument("-o", "--output", type=Path, help="a folder for the compiled batches")
    own.add_argument("--method", choices=WORKLOAD_METHODS, default="auto")
    _options(own, *CHOICES, "stock")
    return parser


def _command(commands: Any, name: str, summary: str) -> argparse.ArgumentParser:
    parser = commands.add_parser(name, help=summary, description=summary, epilog=_EXITS)
    parser.add_argument("--json", action="store_true", help="print JSON instead of text")
    parser.set_defaults(run=name)
    return parser


def _circuit_and_network(parser: argparse.ArgumentParser, count: Any = None) -> None:
    parser.add_argument("circuit", type=Path, nargs=count, help="OpenQASM 2, OpenQASM 3 or QPY")
    parser.add_argument("-n", "--network", required=True, help=_NETWORK)


def _options(parser: argparse.ArgumentParser, *names: str) -> None:
    group = parser.add_argument_group("how to compile")
    for name in names:
        if name == "stock":
            group.add_argument("--stock", type=Path, help="a stock file to spend")
        else:
            group.add_argument(f"--{name.replace('_', '-')}", choices=CHOICES[name])
    group.add_argument("-O", "--level", type=int, choices=range(4), default=2, help="the effort")
    group.add_argument("--seed", type=int, default=0)
    group.add_argument(
        "--any-input", action="store_true", help="do not assume that qubits start in |0>"
    )
