"""Reading circuits, and writing what was made of them. Every write is atomic."""

from qiskit_dqc.files.circuits import load_circuit, save_circuit
from qiskit_dqc.files.programs import save_programs, split_programs
from qiskit_dqc.files.reports import report_to_dict, save_report, save_schedule

__all__ = [
    "load_circuit",
    "report_to_dict",
    "save_circuit",
    "save_programs",
    "save_report",
    "save_schedule",
    "split_programs",
]
