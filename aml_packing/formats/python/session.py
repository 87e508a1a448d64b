"""A live `amplpy.AMPL` object: its problem as text, and values back into its variables. Nothing else is changed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import PurePath
from typing import Any, Protocol, TypeGuard

from aml_packing.arrays import Key
from aml_packing.messages import InputError, Source

_UNSET_SOLVER = "minos"  # AMPL's own default, which ignores integrality


class Session(Protocol):
    """What is used of `amplpy.AMPL`."""

    def export_model(self) -> str: ...
    def export_data(self) -> str: ...
    def snapshot(self, *, model: bool, data: bool, options: bool) -> str: ...
    def get_option(self, name: str) -> Any: ...
    def get_variable(self, name: str) -> Any: ...
    def get_output_handler(self) -> Any: ...
    def cd(self) -> str: ...


def is_session(given: object) -> TypeGuard[Session]:
    return hasattr(given, "export_model") and hasattr(given, "export_data") and not isinstance(given, type)


def exported(session: Session, solver: str | None) -> tuple[Source, Source]:
    """The session's model and data as text.

    Its model, with its fixes, drops, objective and the options that bear on the answer, and its data.

    `solver` is one that is to be used in the place of its own.
    """
    from aml_packing.formats.writing.literals import literal

    with _failures("read"):
        model, data = session.export_model(), session.export_data()
        options = "".join(f"option {name} {literal(value)};\n" for name, value in _options(session, solver))
    return Source("<session>", f"{model.rstrip()}\n{options}"), Source("<session's data>", data)


def chosen_solver(session: Session) -> str | None:
    """The solver that the user has set in the session, if any."""
    solver = session.get_option("solver")
    return str(solver) if solver and solver != _UNSET_SOLVER else None


def _options(session: Session, solver: str | None) -> Iterator[tuple[str, Any]]:
    names = ["relax_integrality", "presolve_eps"]
    if solver := solver or chosen_solver(session):
        yield "solver", solver
        names += [f"{PurePath(solver).stem}_options", "mp_options"]
    for name in filter(str.isidentifier, names):
        if value := session.get_option(name):
            yield name, " ".join(value.splitlines()) if isinstance(value, str) else value


def put_values(session: Session, values: Mapping[str, Mapping[Key, float]]) -> None:
    """Gives the values to the session's variables.

    It acts as `let`. Zeros are sent too, since a member that is left out would keep its old value.
    """
    with _failures("given the solution"):
        for name, members in values.items():
            if () in members:
                session.get_variable(name).set_value(members[()])
            elif members:
                session.get_variable(name).set_values({k[0] if len(k) == 1 else k: v for k, v in members.items()})


@contextmanager
def _failures(verb: str) -> Iterator[None]:
    """Turns amplpy's exceptions into an `InputError` that says what the session could not be."""
    from amplpy import AMPLException

    try:
        yield
    except (AMPLException, RuntimeError) as error:
        text = f"the AMPL session could not be {verb}: {' '.join(str(error).split())}"
        raise InputError("ampl-failed", text, hint="check that it is still open") from error
