"""The command `qiskit-dqc`."""
