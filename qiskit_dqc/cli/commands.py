"""What each command does. Qiskit and the kernels are loaded by the commands that need them."""

from __future__ import annotations

import contextlib
import dataclasses
import errno
import io
import os
import sys
import threading
from argparse import Namespace
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from qiskit import transpile
from tqdm import tqdm

from qiskit_dqc import DQCBackend, DQCError, Stock, analyze, compare, files, verify, workloads
from qiskit_dqc.cli.presets import PRESETS, network_named
from qiskit_dqc.names import CHOICES
from qiskit_dqc.network import quantities, text
from qiskit_dqc.planning.distribute import check_width
from qiskit_dqc.units import seconds

_EXIT_CODES = {True: 0, False: 1, None: 3}
_PICTURES, _DATA = (".png", ".svg", ".pdf"), (".json", ".yaml", ".yml", ".toml")


class Outcome(NamedTuple):
    """What a command prints, as text and as JSON, and its exit code."""

    text: str
    data: dict[str, Any]
    code: int = 0


def run_compile(args: Namespace) -> Outcome:
    """Compile a circuit, and write what was asked for."""
    _check_outputs(
        args,
        output=(".qpy", ".qasm", ".qasm3"),
        report=_DATA,
        schedule=(".csv",),
        programs=(".qpy",),
        plot=_PICTURES,
    )
    circuit, network = files.load_circuit(args.circuit), network_named(args.network)
    check_width(circuit.num_qubits, network)  # Qiskit's own check counts communication qubits
    backend = DQCBackend(network, **_options(args))
    with _stages("compiling", "timing", *["verifying"] * args.verify) as advance:
        compiled = transpile(circuit, backend, layout_method="dqc", **_effort(args))
        advance()
        report = analyze(compiled, backend)
        advance()
        verdict = verify(circuit, compiled, backend) if args.verify else None
    if args.output:
        files.save_circuit(compiled, args.output)
    if args.report:
        files.save_report(report, args.report)
    if args.schedule:
        files.save_schedule(report, args.schedule)
    if args.programs:
        files.save_programs(compiled, network, args.programs)
    if args.plot:
        _save(_plots().plot_timeline(report), args.plot)
    data = files.report_to_dict(report, details=False)
    if verdict is None:
        return Outcome(str(report), data)
    data["verdict"] = dataclasses.asdict(verdict)
    return Outcome(f"{report}\nVerdict: {verdict}", data, _EXIT_CODES[verdict.agrees])


def run_compare(args: Namespace) -> Outcome:
    """Compare methods, or sweep a parameter."""
    _check_outputs(args, plot=_PICTURES)
    circuit, network, sweep = files.load_circuit(args.circuit), network_named(args.network), None
    if args.sweep:
        name, _, listed = args.sweep.partition("=")
        values = [int(own) if own.isdecimal() else own for own in map(str.strip, listed.split(","))]
        sweep = name.replace("-", "_"), values if listed else None
    arguments = {**_options(args), **_effort(args), "progress": sys.stderr.isatty()}
    found = compare(circuit, network, args.methods, sweep=sweep, **arguments)
    if args.plot:
        _save(_plots().plot_comparison(found), args.plot)
    trials = [
        {**vars(own), "report": own.report and files.report_to_dict(own.report, details=False)}
        for own in found.trials
    ]
    return Outcome(str(found), {"parameter": found.parameter, "trials": trials})


def run_verify(args: Namespace) -> Outcome:
    """Check a compiled circuit."""
    circuit, compiled = files.load_circuit(args.circuit), files.load_circuit(args.compiled)
    if compiled.layout is None:
        raise DQCError(
            f"{args.compiled} has no layout; give the source, then a .qpy from `compile`"
        )
    backend = DQCBackend(network_named(args.network)) if args.network else None
    with _stages("verifying"):
        verdict = verify(circuit, compiled, backend, method=args.method)
    return Outcome(str(verdict), dataclasses.asdict(verdict), _EXIT_CODES[verdict.agrees])


def run_presets(_args: Namespace) -> Outcome:
    """List the presets."""
    rows = [f"{name:15}{meaning}" for name, meaning in PRESETS.items()]
    return Outcome("\n".join(rows), {"presets": PRESETS})


def run_check(args: Namespace) -> Outcome:
    """Describe a network that is valid."""
    _check_outputs(args, output=_DATA)
    network = network_named(args.network)
    DQCBackend(network)  # it checks the gates
    if args.output:
        network.save(args.output)
    rows = [repr(network).strip("<>")]
    rows += [
        f"  {q.name}: {q.data_qubits} data, {q.comm_qubits} communication" for q in network.qpus
    ]
    rows += [
        f"  {' - '.join(link.between)}: a pair in {seconds(network.pair_time(*link.between))}"
        for link in network.links
    ]
    return Outcome("\n".join(rows), network.to_dict())


def run_draw(args: Namespace) -> Outcome:
    """Draw a network."""
    _check_outputs(args, output=_PICTURES)
    _save(_plots().plot_network(network_named(args.network)), args.output)
    return Outcome(f"wrote {args.output}", {"output": str(args.output)})


def run_stock(args: Namespace) -> Outcome:
    """Train a stock."""
    _check_outputs(args, output=_DATA)
    network, circuits = network_named(args.network), list(map(files.load_circuit, args.circuit))
    try:
        budget = quantities.number(args.budget, quantities.SECONDS)
    except ValueError as error:
        raise DQCError(f"--budget {error}") from None
    budget = workloads.default_budget(network) if budget is None else budget
    stock = workloads.train_stock(
        circuits,
        network,
        method=args.method,
        weights=args.weights,
        budget=budget,
        progress=sys.stderr.isatty(),
        **_options(args),
        **_effort(args),
    )
    if args.output:
        stock.save(args.output)
    cost, pooled = stock.cost(network), stock.pooled(network).pairs
    rows = [f"{sum(pooled.values())} pairs, for {seconds(cost)} of a budget of {seconds(budget)}"]
    rows += [f"  {a} - {b}: {count}" for (a, b), count in pooled.items()]
    pairs = [{"between": ends, "count": count} for ends, count in stock.pairs.items()]
    return Outcome("\n".join(rows), {"budget": budget, "cost": cost, "pairs": pairs})


def run_workload(args: Namespace) -> Outcome:
    """Schedule many circuits."""
    network, circuits = network_named(args.network), list(map(files.load_circuit, args.circuit))
    if args.output:
        args.output.mkdir(parents=True, exist_ok=True)
    arguments = {**_options(args), **_effort(args), "progress": sys.stderr.isatty()}
    found = workloads.schedule_workload(circuits, network, method=args.method, **arguments)
    for i, batch in enumerate(found.batches if args.output else ()):
        files.save_circuit(batch.compiled, args.output / f"batch_{i}.qpy")
    batches = [
        {name: getattr(batch, name) for name in ("circuits", "start", "end", "placements")}
        for batch in found.batches
    ]
    return Outcome(str(found), {"execution_time": found.execution_time, "batches": batches})


def _options(args: Namespace) -> dict[str, Any]:
    options = {name: value for name in CHOICES if (value := getattr(args, name, None))}
    return options | ({"stock": Stock.load(args.stock)} if getattr(args, "stock", None) else {})


def _effort(args: Namespace) -> dict[str, Any]:
    if not 0 <= args.seed < 2**63:
        raise DQCError(f"--seed is {args.seed}; use a number from 0 up to 2**63")
    return {
        "optimization_level": args.level,
        "seed_transpiler": args.seed,
        "qubits_initially_zero": not args.any_input,
    }


def _check_outputs(args: Namespace, **suffixes: Sequence[str]) -> None:
    """Refuse before the work starts what could not be written after it, or would be lost."""
    given = [getattr(args, name, None) or [] for name in ("circuit", "network", "stock")]
    taken = {
        Path(path).resolve() for own in given for path in (own if isinstance(own, list) else [own])
    }
    for name, valid in suffixes.items():
        if (path := getattr(args, name)) is None:
            continue
        if path.suffix.lower() not in valid:
            raise DQCError(f"--{name} {path}: the suffix names no format; use {', '.join(valid)}")
        if path.resolve() in taken:
            raise DQCError(
                f"--{name} {path} would overwrite another file of this command; rename it"
            )
        if not path.resolve().parent.is_dir():
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path.parent))
        if valid == _PICTURES:
            _plots()
        taken.add(path.resolve())


@contextlib.contextmanager
def _stages(*names: str) -> Iterator[Any]:
    """Show on a terminal which stage is running, with a clock that keeps going."""
    shape, done = "{desc} {bar:20} {n}/{total} [{elapsed}]", threading.Event()
    with tqdm(desc=names[0], total=len(names), bar_format=shape, disable=None, leave=False) as bar:

        def tick() -> None:
            while not done.wait(0.5):
                bar.refresh()

        def advance() -> None:
            bar.update()
            bar.set_description_str(names[min(int(bar.n), len(names) - 1)])

        (clock := threading.Thread(target=tick, daemon=True)).start()
        try:
            yield advance
        finally:
            done.set()
            clock.join()


def _plots() -> Any:
    os.environ.setdefault("MPLBACKEND", "agg")
    from qiskit_dqc import plot

    return plot


def _save(figure: Any, path: Path) -> None:
    picture = io.BytesIO()
    figure.savefig(picture, format=path.suffix[1:].lower(), dpi=130)
    text.write(path, picture.getvalue())
