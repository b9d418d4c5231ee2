"""The materials' state from step to step, its error, and the account of work and energy."""

from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import NDArray

from ...errors import SetupError
from ...materials.foundations.law import Derivatives, Response
from .. import jit
from ..parallel import total
from ..places import Table
from .body import Body
from .material_points import Batch, MaterialPoints

# What a step may err by: in the stress, and in the balance of the energy that it turns over.
_STRESS_ERROR, _ENERGY_ERROR = 7e-5, 7e-4


class MaterialMemory:
    """The accepted state is ``body.state``. Trial states are kept here, so a rejected step leaves no trace.

    Args:
        duration: The time that a unit of load factor takes. An infinite one leaves the branches always relaxed.
    """

    def __init__(self, body: Body, material: MaterialPoints, duration: float | None) -> None:
        if duration is None and body.viscous is not None:
            raise SetupError(
                "A viscoelastic material needs to know how fast it is loaded. Give solve(duration=...), the time "
                "that a unit of load factor takes."
            )
        self.duration = duration or 1.0
        self._body, self._material = body, material
        size = max(body.comm.allgather(max([0, *(batch.law.state_size for batch in material.batches)])))
        body.state = np.zeros((size, len(body.domain.owned_cells), len(body.points)))
        self._trials: dict[int, tuple[Batch, Response]] = {}
        self._t = self._trial_t = self._last_dt = self._work = self._greatest_work = self._greatest_stress = 0.0
        self._energy = np.zeros(2)
        self._volumetric_energy = body.in_pieces(body.volumetric_energy())
        density = abs(ufl.JacobianDeterminant(body.mesh)) * body.kinematics.weight
        sizes = jit.expression(body.comm, density, body.points).eval(body.mesh, body.domain.owned_cells)
        self._volumes = sizes.reshape(-1, len(body.points)) * body.point_weights
        self._u = self._forces = self._trial_forces = np.zeros(body.owned_nodes * body.dim)

    def set_load_factor(self, t: float) -> None:
        self._trial_t = t
        self._material.dt = np.inf if self.duration == np.inf else self.duration * abs(t - self._t)

    def note(self, batch: Batch, response: Response) -> None:
        self._trials[int(batch.cells[0])] = batch, Response(Derivatives(response.energy.w, 0.0), response.state)

    def note_forces(self, internal: NDArray) -> None:
        self._trial_forces = internal.copy() if self._body.remembers else self._forces
        self.__dict__.pop("_trial_energy", None)

    def step_error(self, stress: float, modulus: float) -> float:
        """Over what is allowed. ``stress`` is the size of the present deviatoric stress."""
        if not self._body.remembers or self._trial_t == self._t:
            return 0.0
        squares, dt = np.zeros(2), self._material.dt
        for batch, response in self._trials.values():
            # Every fourth point of a cell is enough for an estimate, unless the parameters have a value for each.
            some, volumes = np.s_[..., :: 4 if batch.varies == (1, 1) else 1], self._volumes[batch.cells]
            squares[1] += volumes.sum()
            if response.state is not None:
                old, new = self._material.state(batch)[some].copy(), response.state[some].copy()
                errors = batch.law.step_error(old, new, dt, self._last_dt) + 0 * old[0]
                squares[0] += volumes.sum(axis=1) @ np.mean(errors**2, axis=1)
        error, volume = total(self._body.comm, squares)
        floor = 1e-9 * modulus
        in_stress = np.sqrt(error / volume) / (stress + 0.1 * self._greatest_stress + floor)
        work, change = self._step_work(), self._trial_energy - self._energy
        turnover = abs(work) + change[1] + 0.02 * self._greatest_work + floor * volume
        return float(max(in_stress / _STRESS_ERROR, abs(work - change.sum()) / turnover / _ENERGY_ERROR))

    def accept(self, stress: float) -> None:
        if self._body.remembers:
            # A load that is there from the start has no path to sum along.
            moved = self._trial_t != self._t
            self._work += self._step_work() if moved else (self._trial_energy - self._energy).sum()
            self._energy, self._last_dt = self._trial_energy, self._material.dt if moved else self._last_dt
            self._greatest_work, self._greatest_stress = (
                max(self._greatest_work, self._work),
                max(self._greatest_stress, stress),
            )
            self._u, self._forces = self._body.u.x.array[: len(self._u)].copy(), self._trial_forces
            for batch, response in self._trials.values():
                if response.state is not None:
                    self._body.state[: len(response.state), batch.cells] = response.state
        self._t = self._trial_t

    def turn_back(self) -> None:
        """Small motion about the accepted state softens nothing further."""
        for batch in self._material.batches:
            if size := batch.law.state_size:
                self._body.state[:size, batch.cells] = batch.law.turned_back(self._material.state(batch))

    def results(self) -> dict[str, float]:
        """At the accepted state. On an elastic part the work is the stored energy."""
        stored, dissipated = map(float, self._energy if self._body.remembers else self._trial_energy)
        work = float(self._work) if self._body.remembers else stored
        return {"work": work, "stored_energy": stored, "dissipated_energy": dissipated}

    def table(self) -> Table:
        state = self._body.state
        shared = [self._last_dt, self._work, self._greatest_work, self._greatest_stress, *self._energy]
        values = state.swapaxes(0, 1).reshape(state.shape[1], state.shape[0] * state.shape[2])
        return Table(
            self._body.corners(), np.column_stack([self._signatures(), np.tile(shared, (len(values), 1)), values])
        )

    def recall(self, values: NDArray, t: float) -> bool:
        """Returns whether the state belongs to these materials, which equilibrium alone does not show."""
        state, comm = self._body.state, self._body.comm
        shared = comm.allreduce(values[:1, 1:7].tolist())[0]
        self._last_dt, self._work, self._greatest_work, self._greatest_stress = shared[:4]
        self._t, self._energy = t, np.array(shared[4:])
        state[:] = values[:, 7:].reshape(len(values), len(state), state.shape[2]).swapaxes(0, 1)
        return not comm.allreduce(int(not np.allclose(values[:, 0], self._signatures(), rtol=1e-10, atol=0)))

    def _signatures(self) -> NDArray:
        signatures = np.zeros(len(self._body.domain.owned_cells))
        for batch in self._material.batches:
            signatures[batch.cells] = batch.signature
        return signatures

    def _step_work(self) -> float:
        du = self._body.u.x.array[: len(self._u)] - self._u
        return float(total(self._body.comm, (self._forces + self._trial_forces) @ du / 2))

    @cached_property
    def _trial_energy(self) -> NDArray:
        """Stored and dissipated."""
        sums = np.array([sum(map(fem.assemble_scalar, self._volumetric_energy)), 0.0])
        for batch, response in self._trials.values():
            sums += [np.sum(self._volumes[batch.cells] * each) for each in batch.law.energies(response)]
        return total(self._body.comm, sums)
