"""The fields of a network file, version 1."""

from __future__ import annotations

import difflib
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    field_validator,
    model_validator,
)

from qiskit_dqc.errors import NetworkError

VERSION = 1
SHAPES = ("full", "line", "ring", "grid")


def _no_bool(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number, not true or false")
    return value


_Number = Annotated[float, BeforeValidator(_no_bool)]
_Count = Annotated[int, BeforeValidator(_no_bool), Field(ge=0)]
_NotNegative = Annotated[_Number, Field(ge=0)]
_Positive = Annotated[_Number, Field(gt=0)]
_Error = Annotated[_Number, Field(ge=0, le=1)]
_Success = Annotated[_Number, Field(gt=0, le=1)]


class _Model(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            valid = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in valid:
                    raise _UnknownKeyError(str(key), valid)
        return data


class _UnknownKeyError(ValueError):
    def __init__(self, key: str, valid: list[str]) -> None:
        close = difflib.get_close_matches(key.lower(), valid, 1)
        hint = f"did you mean {close[0]!r}?" if close else f"use one of {', '.join(valid)}"
        super().__init__(f"unknown field; {hint}")
        self.key = key


class Durations(_Model):
    """Seconds that each kind of local operation takes."""

    one_qubit: _NotNegative = Field(1e-6, alias="1q")
    two_qubit: _NotNegative = Field(1e-5, alias="2q")
    measure: _NotNegative = 1e-5
    reset: _NotNegative = 1e-5
    feedforward: _NotNegative = 1e-6


class Errors(_Model):
    """The probability that each kind of local operation fails, and the decay of idle qubits."""

    one_qubit: _Error = Field(0.0, alias="1q")
    two_qubit: _Error = Field(0.0, alias="2q")
    measure: _Error = 0.0
    reset: _Error = 0.0
    idle: _NotNegative = 0.0  # the depolarising rate, per second


class Calibration(_Model):
    """One operation on given qubits of a QPU. A gate that has any exists only where it has one."""

    gate: str
    qubits: tuple[_Count, ...] = Field(min_length=1, max_length=2)
    duration: _NotNegative | None = None
    error: _Error | None = None


class QPU(_Model):
    """One processor. With no data qubits it is a repeater."""

    name: str = Field(min_length=1)
    data_qubits: _Count
    comm_qubits: _Count
    coupling: str | tuple[tuple[int, int], ...] = "full"
    basis_gates: tuple[str, ...] = ("u", "cx")
    durations: Durations | None = None
    errors: Errors | None = None
    calibrations: tuple[Calibration, ...] = ()
    stored_pairs: _Count = 0  # how many halves of pre-distributed pairs it can keep

    @field_validator("coupling", mode="wrap")
    @classmethod
    def _shape_or_edges(cls, value: Any, parse: Any) -> Any:
        try:
            coupling = parse(value)
        except ValidationError:
            coupling = ""
        if isinstance(coupling, str) and coupling not in SHAPES:
            raise ValueError(f"should be one of {', '.join(SHAPES)}, or a list of index pairs")
        return coupling

    @property
    def size(self) -> int:
        """The number of physical qubits."""
        return self.data_qubits + self.comm_qubits


class Link(_Model):
    """A source of Bell pairs between two QPUs."""

    between: tuple[str, str]
    pair_time: _Positive | None = None
    length_km: Annotated[_Number, Field(ge=0, le=5000)] | None = None
    channels: Annotated[_Count, Field(ge=1)] = 1
    fidelity: _Success = 1.0

    @model_validator(mode="after")
    def _one_latency(self) -> Link:
        if self.pair_time is not None and self.length_km is not None:
            raise ValueError("gives both pair_time and length_km; keep one of them")
        return self


class Swapping(_Model):
    """Entanglement swapping that the network does itself, and that can fail."""

    success: _Success = 0.4
    time: _NotNegative = 1e-5
    classical_delay: _NotNegative = 0.0
    memories: Annotated[_Count, Field(ge=2)] | None = None  # halves that wait for a swap, per QPU


class Purification(_Model):
    """The fidelity to which the network purifies every pair before it delivers it."""

    fidelity: Annotated[_Number, Field(gt=0.5, lt=1)]


class Photonics(_Model):
    """What turns the length of a link into its pair time."""

    attempt_time: _Positive = 50e-6
    emission_success: _Success = 0.33
    optical_success: _Success = 0.3
    attenuation_km: _Positive = 20.0


class NetworkFile(_Model):
    """A whole network file."""

    version: Literal[1] = 1
    qpus: tuple[QPU, ...]
    links: tuple[Link, ...] = ()
    durations: Durations = Durations.model_validate({})
    errors: Errors = Errors.model_validate({})
    cutoff: _Positive | None = None
    swapping: Swapping | None = None
    purification: Purification | None = None
    photonics: Photonics = Photonics()


def parse(data: Any) -> NetworkFile:
    """Check each field of a description, and name the path of every wrong one."""
    if not isinstance(data, Mapping):
        raise NetworkError(
            f"a network is an object with 'qpus' and 'links', not a {type(data).__name__}"
        )
    version = data.get("version", VERSION)
    if isinstance(version, int) and version > VERSION:
        raise NetworkError(
            f"version: the network has format version {version}, and this release reads up to "
            f"{VERSION}; upgrade qiskit-dqc"
        )
    try:
        return NetworkFile.model_validate(data)
    except ValidationError as error:
        raise NetworkError("\n".join(map(_describe, error.errors()[:10]))) from None


def _describe(fault: Mapping[str, Any]) -> str:
    parts = list(fault["loc"])
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, _UnknownKeyError):
        parts.append(cause.key)
    path = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in parts).lstrip(".")
    if fault["type"] == "missing":
        return f"{path}: this field is required; add it"
    message = str(cause) if cause else fault["msg"].removeprefix("Input ")
    message = message.replace("a valid tuple", "a list").replace("Tuple should", "should")
    found = "" if isinstance(fault["input"], Mapping) else f" (found {fault['input']!r:.60})"
    return f"{path}: {message}{found}"
