"""Checkpoints that depend neither on the number of ranks nor on the cells' numbers. docs/files.md gives the format.

A small JSON file names the state file, and is replaced in one step once that is on disk. So a kill at any moment
leaves a whole checkpoint.
"""

import json
import os
from collections.abc import Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from dolfinx import fem, la
from numpy.typing import NDArray

from ...errors import CheckpointError
from ...files import writable_folder, write_text, writing
from ..forms.volumetric import PenaltySettings
from ..parallel import on_root, together
from ..remarks import Remarks
from ..system.system import System
from ..terms.interfaces import State, Table
from ..terms.load_path import LoadPath
from ..terms.unknowns import Unknowns
from . import earlier_checkpoints
from .fingerprint import Fingerprint
from .history import History
from .state_file import Shape, StateFile, checksum, write_tables

FORMAT = "sarw-fem checkpoint"
VERSION = 4
FIRST_WITH_FINGERPRINT = 3
_KEYS = {"state", "crc32", "layout", "load_factor", "controls", "rows", "residuals"}
# Of the part's size: how far a row's place may be from where it was.
_SAME_PLACE = 1e-9


class Stored(NamedTuple):
    """What a checkpoint holds."""

    contents: dict[str, Any]
    """Of its JSON file."""
    state: State


class Checkpoint:
    """The checkpoint of one stage, which goes on from this history. A later stage has a folder within the first's."""

    def __init__(self, system: System, folder: str | os.PathLike, stage: int, history: History) -> None:
        self._system = system
        self._body = body = system.body
        self._comm = system.comm
        with together(self._comm):
            self._folder = writable_folder(folder)
            if stage > 1:
                self._folder = writable_folder(self._folder / f"stage{stage}")
        self._index = self._folder / "checkpoint.json"
        self._slot = 0
        self._cell_dofs = [_cell_dofs(space, body.domain.owned_cells) for space in (body.V, body.Q)]
        self._fingerprint = Fingerprint(system, is_first_stage=stage == 1)
        self._earlier = len(history.rows), len(history.residuals)
        """How many of each belong to earlier stages."""
        self._steps_to_last_row = self._rows = 0
        self._steps: list[list] = []
        """The load factor and the loads of each step so far."""

    def save(self, step: float, history: History, remarks: Remarks) -> None:
        """The system is in its accepted state. ``step`` is the length of the next."""
        system = self._system
        state = self._folder / f"state{1 - self._slot}.bin"
        tables = list(system.state().tables.values())
        write_tables(self._comm, state, [self._fields(), *tables])
        self._steps.append([float(system.t), self._fingerprint.loads()])
        rows, residuals = history.rows[self._earlier[0] :], history.residuals[self._earlier[1] :]
        if len(rows) > self._rows:
            self._rows, self._steps_to_last_row = len(rows), len(self._steps)
        index = {
            "format": FORMAT,
            "version": VERSION,
            "state": state.name,
            "layout": self._layout() | {"tables": [Shape.of(self._comm, table) for table in tables]},
            "shared": [list(map(float, table.shared)) for table in tables],
            "model": self._fingerprint.model,
            "loads": self._steps,
            "penalty": self._body.volumetric.penalty,
            "load_factor": float(system.t),
            "step": float(step) if np.isfinite(step) else None,
            "controls": system.layout.scalar_values(system.x).tolist(),
            "duration": system.rubber.duration,
            "rows": rows,
            "residuals": residuals,
            "critical_load_factor": history.critical_load_factor,
            "warnings": remarks.given,
        }

        def finish() -> None:
            with writing(state):
                write_text(self._index, json.dumps(index | {"crc32": checksum(state)}))

        on_root(self._comm, finish)
        self._slot = 1 - self._slot

    def read(self) -> Stored | None:
        """The stored checkpoint, or None if the folder holds none. Reading it changes nothing in the system."""
        if (index := on_root(self._comm, self._read_index)) is None:
            return None
        system = self._system
        is_current = index["version"] >= FIRST_WITH_FINGERPRINT
        layout = dict(index["layout"])
        shapes = [Shape(*shape) for shape in layout.pop("tables", [])]
        new_scalars = 0 if is_current else earlier_checkpoints.new_scalars(system)
        layout["controls"] += new_scalars
        if layout != self._layout():
            raise self.mismatch("the mesh, the elements or the kind of loads")
        fields = self._fields()
        tolerance = _SAME_PLACE * self._body.kinematics.size
        file = StateFile(self._comm, self._folder / index["state"], [Shape.of(self._comm, fields), *shapes], tolerance)
        if (values := file.read(0, fields.places)) is None:
            raise self.mismatch("the mesh")
        wanted = system.state().tables
        if index["version"] == FIRST_WITH_FINGERPRINT:
            wanted = earlier_checkpoints.as_in_version_3(wanted)
        if is_current:
            tables = self._read_tables(file, index, wanted)
        else:
            tables = earlier_checkpoints.tables(system, file, wanted)
        if tables is None:
            raise self.mismatch("the materials or the contacts")
        if index["version"] == FIRST_WITH_FINGERPRINT:
            earlier_checkpoints.update_version_3(system, tables)
        self._slot = int(index["state"] == "state1.bin")
        self._steps = index.get("loads", [])
        self._rows, self._steps_to_last_row = len(index["rows"]), len(self._steps)
        if not is_current:
            index["penalty"] = earlier_checkpoints.PENALTIES[index["version"]]
        x = self._unknowns(values, index["controls"] + [0.0] * new_scalars)
        return Stored(index, State(index["load_factor"], x, tables, PenaltySettings(*index["penalty"])))

    def difference(self, contents: dict[str, Any], path: LoadPath) -> str | None:
        """The respect in which the problem differs from a stored one, or None."""
        return self._fingerprint.difference(contents["model"], contents["loads"], path)

    def forget_steps_since_last_row(self) -> None:
        """Drop the steps that came after the last load point."""
        del self._steps[self._steps_to_last_row :]

    def mismatch(self, what: str) -> CheckpointError:
        """The error for a checkpoint of a problem that differs in this respect."""
        return CheckpointError(
            f"The checkpoint in {self._folder} belongs to another problem: it differs in {what}. It was left as it "
            "is. Give another folder, or delete this one to start again."
        )

    def _layout(self) -> dict[str, Any]:
        widths = [3 * (self._body.dim + 1), *(dofs.shape[1] for dofs in self._cell_dofs)]
        return {"cells": self._body.cell_count, "widths": widths, "controls": len(self._system.layout.scalars)}

    def _fields(self) -> Table:
        functions = self._body.u, self._body.p
        return Table(self._body.corners(), np.hstack([f.x.array[dofs] for f, dofs in zip(functions, self._cell_dofs)]))

    def _read_tables(
        self, file: StateFile, index: dict[str, Any], wanted: dict[Hashable, Table]
    ) -> dict[Hashable, Table] | None:
        if file.shapes[1:] != [Shape.of(self._comm, table) for table in wanted.values()]:
            return None
        tables = {}
        for number, ((term, table), shared) in enumerate(zip(wanted.items(), index["shared"]), 1):
            if (values := file.read(number, table.places)) is None:
                return None
            tables[term] = replace(table, values=values, shared=shared)
        return tables

    def _unknowns(self, cell_values: NDArray, scalars: list[float]) -> Unknowns:
        fields = []
        by_space = np.split(cell_values, [self._cell_dofs[0].shape[1]], axis=1)
        for space, dofs, values in zip((self._body.V, self._body.Q), self._cell_dofs, by_space):
            # A node's owner may have it only in a ghost cell, so take the mean of what the ranks have.
            sums, counts = (la.vector(space.dofmap.index_map, space.dofmap.bs) for _ in range(2))
            sums.array[dofs] = values
            counts.array[dofs] = 1
            sums.scatter_reverse(la.InsertMode.add)
            counts.scatter_reverse(la.InsertMode.add)
            owned = space.dofmap.index_map.size_local * space.dofmap.bs
            fields.append(sums.array[:owned] / counts.array[:owned])
        return self._system.layout.parts(np.concatenate(fields), np.array(scalars))

    def _read_index(self) -> dict[str, Any] | None:
        if not self._index.exists():
            return None
        try:
            index = json.loads(self._index.read_text(encoding="utf-8"))
            newer = index["format"] == FORMAT and index["version"] > VERSION
            keys = _KEYS | (
                {"shared", "model", "loads", "penalty"} if index["version"] >= FIRST_WITH_FINGERPRINT else set()
            )
            if not newer and (keys - set(index) or checksum(self._folder / index["state"]) != index["crc32"]):
                raise ValueError("its contents are not what was written")
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise CheckpointError(
                f"The checkpoint in {self._folder} is damaged ({error}). Restore it, or delete it to start again."
            ) from error
        if newer:
            raise CheckpointError(f"The checkpoint in {self._folder} is from a later sarw-fem. Upgrade to read it.")
        return index


def _cell_dofs(space: fem.FunctionSpace, cells: NDArray) -> NDArray:
    """The unknowns of some cells, as (cell, unknown)."""
    nodes = space.dofmap.list[cells]
    size = space.dofmap.bs
    return (nodes[:, :, None] * size + np.arange(size)).reshape(len(cells), nodes.shape[1] * size)
