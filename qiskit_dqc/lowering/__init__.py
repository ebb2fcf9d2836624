"""From a plan to operations on physical qubits."""
