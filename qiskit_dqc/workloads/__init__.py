"""Many circuits on one network: stocks of pre-distributed pairs, and when each circuit runs."""

from qiskit_dqc.workloads.result import CircuitBatch, Workload
from qiskit_dqc.workloads.schedule import schedule_workload
from qiskit_dqc.workloads.training import default_budget, train_stock

__all__ = ["CircuitBatch", "Workload", "default_budget", "schedule_workload", "train_stock"]
