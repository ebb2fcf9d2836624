"""The Qiskit side. Qiskit imports this on every ``transpile``, so it stays empty."""
