"""The equilibrium equations of a loaded body, as functions of one vector.

On each rank the vector holds the owned displacements, then the owned pressures, and on rank 0 the controls.
Entries that a support fixes are kept in it, with a residual of zero.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from dolfinx import fem
from numpy.typing import NDArray

from ..parallel import largest, total
from ..places import Table
from .body import Body
from .conditions import Support
from .constraints.connectors import Connector
from .constraints.constraint_set import Constraints
from .controls import NO_POINT, Control, GripControl, Kind, MeanPressureControl
from .equations import equations_of
from .loads import Load, Outcome
from .material_memory import MaterialMemory
from .material_points import MaterialPoints
from .volumetric import ENERGY_SHARE


class System:
    """The residual and the tangent of a body with its supports and loads, for the length of one solve."""

    def __init__(
        self,
        body: Body,
        supports: list[Support],
        connectors: list[Connector],
        loads: list[Load],
        duration: float | None = None,
    ) -> None:
        self.body, self.comm, self.loads, self._connectors = body, body.comm, loads, connectors
        self.path_dependent = any(load.path_dependent for load in loads) or body.remembers
        """Whether a state depends on how it was reached. If not, the solver may take short cuts on the way."""
        self.conservative = all(load.conservative for load in loads) and all(c.conservative for c in connectors)
        self.smooth = all(load.smooth for load in loads)
        self.constraints = Constraints(body, supports, connectors, loads)
        body.update_compliance()
        body.reset_state()
        self.equations = equations_of(body)
        self.material = MaterialPoints(body, body.points)
        self.memory = MaterialMemory(body, self.material, duration)

        self.fixed = np.concatenate([self.constraints.fixed_u, self.constraints.fixed_p])
        self.u = slice(0, len(self.constraints.fixed_u))
        self.p = slice(self.u.stop, len(self.fixed))
        self.fields = slice(0, len(self.fixed))

        self.controls: list[Control] = []
        self.inverted = False
        self._scatter(np.zeros(len(self.fixed)), body.u, body.p)
        self._tabulate()
        self.shear_modulus, self._stiffest = self._rest_moduli()
        controls: list[Control] = [GripControl(body, *grip) for grip in self.constraints.grips]
        controls += [*connectors]
        controls += [control for load in loads for control in load.controls()]
        self.enclosed = self._is_enclosed()
        if self.enclosed:
            controls.append(MeanPressureControl(body, ~self.constraints.fixed_p))
        self.controls = controls
        self.kinds = [kind for control in controls for kind in control.kinds]
        self.size = len(self.fixed) + (len(self.kinds) if self.comm.rank == 0 else 0)
        self.weights = np.ones(self.size)
        moduli = np.zeros(len(body.domain.owned_cells))
        for batch in self.material.batches:
            moduli[batch.cells] = abs(batch.rest_modulus).mean(axis=1)
        for load in loads:
            load.start(moduli, self.constraints.loose, self.constraints.with_ghosts(~self.constraints.prescribed))
        self._turns = np.zeros((len(connectors), 3))

    def set_load_factor(self, t: float) -> None:
        followers: list[Any] = [self.memory, *self.loads, *self.controls]
        for each in dict.fromkeys(followers):
            each.set_load_factor(t)

    def take_parameters(self, t: float) -> None:
        """The materials' or the loads' parameters have changed."""
        self.body.update_compliance()
        self.material.bind()
        self.set_load_factor(t)

    def held(self, x: NDArray, t: float) -> NDArray:
        """x, with the supports where they belong at t."""
        x, prescribed = x.copy(), self.constraints.prescribed
        x[self.u][prescribed] = self.constraints.displacements(t)[prescribed]
        return x

    def control_values(self, x: NDArray) -> NDArray:
        return self.comm.bcast(x[self.fields.stop :].copy()) if self.controls else np.empty(0)

    def place(self, x: NDArray) -> NDArray:
        """Move the body to x, and return x with the nodes that follow a control."""
        x = x.copy()
        for control, value in self._each_control(x):
            control.impose(value, x)
        self._scatter(x, self.body.u, self.body.p)
        return x

    def residual(self, x: NDArray) -> NDArray:
        """Move the body to x, and return what is out of balance. ``inverted`` tells whether an element is."""
        x, values = self.place(x), self._each_control(x)
        self._tabulate()
        residual = self.equations.residual()
        self.memory.note_forces(residual[self.u])
        for load in self.loads:
            load.update()
            residual[self.u] -= load.vector
        for control, value in values:
            control.add_force(value, residual)
        self.nodal_forces = residual[self.u].reshape(-1, self.body.dim).copy()
        self._excess_volumes = -residual[self.p][self.constraints.held_p]
        shares = [control.equations(x[self.fields], residual) for control in self.controls]
        return self._reduced(residual, shares, [control.targets for control in self.controls])

    def tangent(self, dx: NDArray, support_change: NDArray | None = None, forces: NDArray | None = None) -> NDArray:
        """The derivative of the last residual in the direction dx, with the supports still or moving as given.

        ``forces`` are further internal forces on the nodes.
        """
        changes, dx = self._each_control(dx), self.field_change(dx)
        if support_change is not None:
            dx[self.u] += support_change
        result = self._apply(dx)
        for control, change in changes:
            control.add_force_change(change, result)
        if forces is not None:
            result[self.u] += forces
            self.force_changes = result[self.u].copy()
        return self._reduced(result, [control.linearised(change, dx, result) for control, change in changes])

    def field_change(self, dx: NDArray) -> NDArray:
        """The change of the fields in the direction dx, with the nodes that follow a control."""
        fields = np.where(self.fixed, 0.0, dx[self.fields])
        for control, change in self._each_control(dx):
            control.impose_change(change, fields)
        return fields

    def along(self, dx: NDArray) -> Callable[[float], tuple[float, float]]:
        """The loads' ``surprise`` for a share of the step dx from the last state."""
        self._scatter(self.field_change(dx), *self.body.direction)

        def surprise(share: float) -> tuple[float, float]:
            works, lengths = zip(*(load.surprise(share) for load in self.loads))
            return float(total(self.comm, sum(works))), largest(self.comm, lengths)

        return surprise

    def waypoints(self, t: float) -> list[NDArray]:
        """Vectors that show the course of the supports and of whatever else must be followed closely."""
        points = [self.constraints.displacements(t), *(connector.waypoints(t) for connector in self._connectors)]
        if self.path_dependent:
            points += [np.ravel(support.values[axis](NO_POINT, t)) for support, axis in self.constraints.grips]
        return points + [
            each for load in self.loads if self.path_dependent or not load.smooth for each in load.waypoints(t)
        ]

    def improve(self, rounds: int, recorded: bool) -> Outcome:
        outcomes = [load.improve(rounds, recorded) for load in self.loads]
        worst = max(outcomes, key=lambda outcome: (bool(outcome.failure), outcome.again), default=Outcome.DONE)
        for load in self.loads if worst.again else ():
            load.go_on()
        return worst

    def has_leapt(self) -> bool:
        """Whether the body has passed through an obstacle, or a connector may have slipped a whole turn."""
        turns = [np.linalg.norm(c.coordinates[3:] - before) for c, before in zip(self._connectors, self._turns)]
        return any([load.has_tunnelled() for load in self.loads]) or max(turns, default=0.0) > 1  # noqa: C419

    def step_errors(self) -> tuple[float, float]:
        """The loads' and the materials', over what is allowed."""
        in_loads = max([0.0, *(load.step_error() for load in self.loads)])
        return in_loads, self.memory.step_error(self._stress, self._stiffest)

    def accept(self) -> None:
        """The last state stands."""
        self.memory.accept(self._stress)
        self._turns = np.array([connector.coordinates[3:] for connector in self._connectors])
        for load in self.loads:
            load.accept()

    def restore(self) -> None:
        for load in self.loads:
            load.restore()

    def memories(self) -> list[Table]:
        """What a checkpoint must keep besides the unknowns."""
        tables = [table for load in self.loads if (table := load.memory()) is not None]
        return [*tables, self.memory.table()] if self.body.remembers else tables

    def recall(self, values: list[NDArray], t: float) -> bool:
        """Returns whether they fit."""
        for load, stored in zip([load for load in self.loads if load.memory() is not None], values):
            load.recall(stored, t)
        return not self.body.remembers or self.memory.recall(values[-1], t)

    def forced_volume_change(self, x: NDArray) -> float:
        """By what share the supports change the volume of incompressible material that they hold or enclose."""
        held = total(self.comm, [self._excess_volumes.sum(), len(self._excess_volumes), len(self.constraints.held_p)])
        share = held[0] / (self.body.cell_volume * self.body.cell_count * held[1] / held[2]) if held[1] else 0.0
        return max(share, self.control_values(x)[-1] if self.enclosed else 0.0, key=abs)

    def unknown_scales(self) -> NDArray:
        """Changes of the unknowns that are alike in size: a strain of 1 in a cell, and its stress."""
        scales = np.full(self.size, self.body.cell_size)
        scales[self.p] = 100 * self._stiffest
        if self.comm.rank == 0:
            scales[self.fields.stop :][[kind is Kind.MULTIPLIER for kind in self.kinds]] = 100 * self._stiffest
        return scales

    def reweigh(self) -> None:
        """Scale the equations so that the norm of the residual is a relative error at the present state."""
        body = self.body
        # Below this strain, the rounding of the displacements limits what can be asked.
        floor = 1e-3 * (1 + largest(self.comm, abs(body.u.x.array)) / body.cell_size)
        pressure = np.sqrt(np.divide(*total(self.comm, [body.p.x.array @ body.p.x.array, len(body.p.x.array)])))
        stress = self._stress + pressure + floor * self._stiffest
        strain = self._strain + floor
        volume = body.cell_volume * np.sqrt(body.cell_count)
        self.weights[self.u] = body.cell_size / (stress * volume)
        self.weights[self.p] = 1 / (strain * volume)
        if self.comm.rank == 0:
            self.weights[self.fields.stop :] = 1 / self._joined([c.scales(stress, strain) for c in self.controls])

    def _tabulate(self) -> None:
        body, squares, inverted = self.body, np.zeros(3), False
        for batch in self.material.batches:
            with np.errstate(all="ignore"):
                at = self.equations.deformation(batch.cells, invariants_only=body.viscous is None)
                response = self.material.respond(batch, at)
            w = response.energy
            self.memory.note(batch, response)
            if (viscous := response.viscous) is not None and body.viscous is not None:
                body.viscous.x.array.reshape(-1, len(body.points), 27)[batch.cells] = np.moveaxis(viscous, 0, -1)
                squares[0] += np.sum(viscous[3:6] ** 2) + np.sum((viscous[:3] - viscous[:3].mean(axis=0)) ** 2) / 2
            # Where the energy is undefined, so is the stress, although the slope of a logarithm is not.
            row = [w.w1 + 0 * w.w, *w[2:], abs(batch.rest_modulus) + ENERGY_SHARE * w.w]
            body.moduli.x.array.reshape(-1, len(body.points), 6)[batch.cells] = np.stack(row, axis=-1)
            # In plane stress J is positive by construction, and the thickness shows an inversion.
            third = at.F[2, 2] if self.body.dim == 2 else at.J
            inverted |= bool((at.J <= 0).any() or (third <= 0).any())
            with np.errstate(all="ignore"):
                distortion = abs(1 - 3 / at.I1)
                stress = (abs(w.w1) * at.I1 + abs(w.w2) * at.I2) ** 2 * distortion * 3 / at.I1
                squares += stress.sum(), (distortion + (at.J - 1) ** 2).sum(), at.J.size
        stress, strain, points, inverted = total(self.comm, [*squares, inverted])
        self._stress, self._strain, self.inverted = np.sqrt(stress / points), np.sqrt(strain / points), bool(inverted)

    def _apply(self, dx: NDArray) -> NDArray:
        self._scatter(dx, *self.body.direction)
        result = self.equations.product()
        for load in self.loads:
            result[self.u] -= load.force_change()
        return result

    def _scatter(self, x: NDArray, u: fem.Function, p: fem.Function) -> None:
        for function, values in ((u, x[self.u]), (p, x[self.p])):
            function.x.array[: len(values)] = values
            function.x.scatter_forward()

    def _reduced(self, rows: NDArray, shares: list, targets: list | None = None) -> NDArray:
        rows[self.fixed] = 0
        if not self.controls:
            return rows
        equations = total(self.comm, self._joined(shares)) - (self._joined(targets) if targets else 0.0)
        return np.concatenate([rows, equations]) if self.comm.rank == 0 else rows

    def _joined(self, parts: list) -> NDArray:
        """From a number or an array for each control."""
        return np.concatenate([[], *(np.broadcast_to(part, len(c.kinds)) for c, part in zip(self.controls, parts))])

    def _each_control(self, x: NDArray) -> list[tuple[Control, NDArray]]:
        ends = np.cumsum([len(control.kinds) for control in self.controls])
        return list(zip(self.controls, np.split(self.control_values(x), ends[:-1]))) if self.controls else []

    def _rest_moduli(self) -> tuple[float, float]:
        """The geometric mean and the root mean square of the shear modulus."""
        mu = np.concatenate([[], *(batch.rest_modulus.ravel() for batch in self.material.batches)])
        self.unstable_at_rest = largest(self.comm, -mu) > 0
        mu = abs(mu)
        self.contrast = largest(self.comm, mu) / max(-largest(self.comm, -mu), 1e-300)
        """The largest shear modulus over the smallest."""
        logs, squares, count = total(self.comm, [np.log(mu).sum(), float(mu @ mu), len(mu)])
        return float(np.exp(logs / count)), float(np.sqrt(squares / count))

    def _is_enclosed(self) -> bool:
        """Whether a uniform pressure pushes on nothing that can move."""
        if self.body.plane_stress or any(region.compliance() > 0 for region in self.body.regions):
            return False
        uniform = np.zeros(len(self.fixed))
        uniform[self.p] = ~self.constraints.fixed_p
        self._scatter(uniform, *self.body.direction)
        forces = self.equations.product()[self.u]
        on_grips = total(self.comm, [forces[support.dofs(axis)].sum() for support, axis in self.constraints.grips])
        for connector in self._connectors:
            on_grips = np.append(on_grips, total(self.comm, connector.free_work(forces)))
        on_free = largest(self.comm, abs(np.append(forces[~self.constraints.fixed_u], on_grips)))
        return max(on_free, 0.0) < 1e-9 * largest(self.comm, abs(forces))
