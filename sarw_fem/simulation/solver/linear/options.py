"""One solve's entries in PETSc's options database."""

import atexit
from collections.abc import Mapping
from typing import Any

from petsc4py import PETSc

_OF_PRECONDITIONERS = ("pc_", "fieldsplit_")


class Options:
    """The user's override the solver's own. None outlives the solve."""

    def __init__(self, prefix: str, user: Mapping[str, Any]) -> None:
        self.prefix = prefix
        self.user = {key.lstrip("-"): value for key, value in user.items()}
        self._database = PETSc.Options(prefix)
        self._stored: set[str] = set()
        # A solver may be kept for a next stage that never comes. PETSc would then warn of the options it has not read.
        atexit.register(self.clear)

    @property
    def user_sets_preconditioner(self) -> bool:
        """Whether the user has given any option of a preconditioner."""
        return any(key.startswith(_OF_PRECONDITIONERS) for key in self.user)

    def store(self, defaults: Mapping[str, Any]) -> None:
        """Put these defaults into PETSc's database, and the user's options over them."""
        for key, value in {**defaults, **self.user}.items():
            self._database[key] = value
            self._stored.add(key)

    def drop_user_preconditioner(self) -> None:
        """Forget the user's options of the preconditioner, which were meant for another one."""
        self.user = {key: value for key, value in self.user.items() if not key.startswith(_OF_PRECONDITIONERS)}

    def unused(self) -> list[str]:
        """The user's options that PETSc has not read."""
        return [key for key in self.user if not self._database.used(self.prefix + key)]

    def clear(self) -> None:
        """Take all that was stored out of PETSc's database."""
        atexit.unregister(self.clear)
        for key in self._stored:
            del self._database[key]
