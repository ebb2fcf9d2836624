import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import UGate

from qiskit_dqc import Network, verify
from tests import strategies
from tests.support import compile_on

NETWORK = Network.line(2, 2)


def source(kind):
    circuit = QuantumCircuit(4, 2)
    for a, b in [(0, 2), (1, 3), (3, 0), (2, 1), (0, 1)]:
        circuit.cx(a, b)
        circuit.u(1.0, 0.5, 0.2, [a, b])
    if kind != "unitary":
        circuit.measure([0, 1], [0, 1])
    if kind == "dynamic":
        with circuit.if_test((0, 1)):
            circuit.h(2)
    return circuit


def edited(compiled, index, item=None):
    result = compiled.copy()
    result.data = [
        *compiled.data[:index],
        *([] if item is None else [item]),
        *compiled.data[index + 1 :],
    ]
    return result


@pytest.mark.parametrize("kind", ["unitary", "measured", "dynamic"])
def test_removing_any_correction_is_seen(kind):
    circuit = source(kind)
    compiled = compile_on(circuit, NETWORK, remote_gates="telegate", initial_layout=[0, 1, 4, 5])
    assert verify(circuit, compiled).method == ("sampling" if kind == "dynamic" else "mirror")
    assert verify(circuit, compiled)
    protocol = set(compiled.cregs[-1])
    corrections = [
        i
        for i, item in enumerate(compiled.data)
        if item.name == "if_else" and item.clbits[0] in protocol
    ]
    assert len(corrections) == 8
    assert not any(verify(circuit, edited(compiled, index)) for index in corrections)


@pytest.mark.parametrize("kind", ["unitary", "measured", "dynamic"])
def test_a_slightly_wrong_angle_is_seen(kind):
    circuit = source(kind)
    compiled = compile_on(circuit, NETWORK)
    index, item = next((i, item) for i, item in enumerate(compiled.data) if item.name == "u")
    theta, phi, lam = item.params
    wrong = edited(compiled, index, item.replace(operation=UGate(theta + 0.02, phi, lam)))
    verdict = verify(circuit, wrong)
    assert not verdict and "DIFFERS" in str(verdict) and "on input 0" in verdict.detail


@pytest.mark.parametrize("kind", ["measured", "dynamic"])
def test_a_lost_measurement_is_seen(kind):
    circuit = source(kind)
    compiled = compile_on(circuit, NETWORK)
    index = max(i for i, item in enumerate(compiled.data) if item.clbits == (circuit.clbits[1],))
    assert not verify(circuit, edited(compiled, index))


def test_a_fault_behind_a_reset_is_seen():
    circuit = QuantumCircuit(3)
    circuit.cx(0, 1)
    circuit.reset(0)
    circuit.cx(1, 2)
    wrong = circuit.copy()
    wrong.x(2)
    assert verify(circuit, compile_on(circuit, NETWORK))
    assert not verify(circuit, compile_on(wrong, NETWORK))


def test_a_circuit_that_is_right_only_on_zeros_fails_unless_it_is_marked():
    circuit = QuantumCircuit(4)
    circuit.cx(0, [1, 2, 3])
    compiled = compile_on(circuit, NETWORK, zero=True)
    assert "start in |0>" in verify(circuit, compiled).detail
    compiled.data = [item for item in compiled.data if item.label != "zero v1"]
    assert not verify(circuit, compiled)


def test_other_registers_are_seen():
    circuit = strategies.phases(np.random.default_rng(0), 4)
    compiled = compile_on(circuit, NETWORK)
    circuit.measure_all()
    assert verify(circuit, compiled).method == "registers"


def test_a_wide_circuit_of_little_entanglement():
    circuit = QuantumCircuit(40)
    circuit.cx(range(39), range(1, 40))
    compiled = compile_on(circuit, Network.line(4, 10))
    assert verify(circuit, compiled, trials=1)
    index = next(i for i, item in enumerate(compiled.data) if item.name == "if_else")
    assert not verify(circuit, edited(compiled, index), trials=1)
