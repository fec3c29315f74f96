"""What each reading is good for under the case's conditions, and the set-ups that cannot work."""

import numpy as np

from ..arrays import Array
from ..case.conditions import Condition
from ..case.schema import Case
from ..errors import InputError
from .clocks.window import has_window
from .measurements import QUANTITIES, Measurements

FEWEST_READINGS = 5
"""The fewest readings of a usable sensor. The noise cannot be estimated from fewer."""


def has_recorded_conditions(case: Case) -> bool:
    """Whether a condition comes from the file, and so is not known before the first reading."""
    return bool(case.conditions.measured() or case.conditions.columns())


def serving(data: Measurements, case: Case, quantity: str) -> Array:
    """Which sensors' readings of the quantity serve as the wall's condition."""
    has_own_side = False if data.side is None else np.isin(data.side, list(case.conditions.sides))
    return (data.depth == 0) & np.logical_not(has_own_side) & (quantity in case.conditions.measured())


def prescribed(data: Measurements, case: Case, quantity: str) -> Array:
    """Which sensors' readings of the quantity are settled by the condition where they lie, whatever the void."""
    sides = np.full(len(data.depth), "") if data.side is None else data.side
    is_set = [sets(case.conditions.sides.get(side, case.conditions.wall), quantity) for side in sides]
    return serving(data, case, quantity) | ((data.depth == 0) & np.array(is_set, bool))


def sets(condition: Condition, quantity: str) -> bool:
    """Whether a condition settles a quantity on its boundary."""
    if quantity == "temperature":
        return condition.temperature is not None
    return condition.temperature is None and not condition.exchanges


def usable(values: Array) -> Array:
    """Which sensors have enough readings."""
    return np.isfinite(values).sum(0) >= FEWEST_READINGS


def check_depths(data: Measurements) -> None:
    for quantity in QUANTITIES:
        present = np.isfinite(getattr(data, quantity))
        if (above := present & (data.depth < 0)).any():
            raise InputError(
                f"{data.place(quantity, *np.argwhere(above)[0])}: the depth is negative. "
                "It is the distance below the wall, so count it inwards from 0"
            )
    if (buried := np.isfinite(data.flux) & (data.depth > 0)).any():
        raise InputError(
            f"{data.place('flux', *np.argwhere(buried)[0])}: flux is read on the wall only. "
            "Give this sensor the depth 0, or leave its flux empty"
        )


def check_enough(data: Measurements, case: Case) -> None:
    """Refuse a record that lacks a condition, or has nothing to fit."""
    for entry, column in case.conditions.columns().items():
        count = np.isfinite(data.series.get(entry, np.zeros(0))).sum(0).max()
        if entry in case.conditions.held():
            if not count:
                raise InputError(f"conditions.{entry}: '{column}' of {data.source} has no reading{_in_window(case)}")
        elif count < FEWEST_READINGS:
            raise InputError(
                f"conditions.{entry}: '{column}' of {data.source} has fewer than {FEWEST_READINGS} readings"
                f"{_in_window(case)}. Fill it in, or give a number or a formula. If it is logged only when it "
                f"changes, write {{column: {column}, hold: true}}"
            )
    for quantity in QUANTITIES:
        on_wall = usable(getattr(data, quantity)) & serving(data, case, quantity)
        if quantity in case.conditions.measured() and not on_wall.any():
            raise InputError(
                f"{_too_few(data, case, quantity)} But conditions.wall takes the measured {quantity} from sensors "
                "on the wall, at depth 0: add those, or give it a number, a formula or {column: NAME}"
            )
    if not any(informative(data, case, quantity).any() for quantity in QUANTITIES):
        raise InputError(_nothing_to_fit(data, case))


def informative(data: Measurements, case: Case, quantity: str) -> Array:
    """Which sensors have enough readings of the quantity, and ones that can depend on the void."""
    return usable(getattr(data, quantity)) & ~prescribed(data, case, quantity)


def _nothing_to_fit(data: Measurements, case: Case) -> str:
    free = [quantity for quantity in QUANTITIES if not prescribed(data, case, quantity).any()]
    cause = f"{data.source} has no sensor below the wall with {FEWEST_READINGS} or more readings{_in_window(case)}."
    cure = "Add thermometers below the wall"
    if free:
        cause = _too_few(data, case, free[0])
        cure = f"Add readings of {free[0]} on the wall, or thermometers below it"
    return (
        f"{cause} So nothing is left to fit: the readings that conditions.wall settles cannot depend on the void. "
        f"{cure}, or make conditions.wall say how the wall is really heated"
    )


def _too_few(data: Measurements, case: Case, quantity: str) -> str:
    """The message that the wall has too few readings of the quantity."""
    if absent := data.absent.get(quantity):
        return absent if absent.endswith((".", "?")) else f"{absent}."
    where = " on the wall" if data.depth.any() else ""
    return f"{data.source}: no sensor{where} has {FEWEST_READINGS} or more readings of {quantity}{_in_window(case)}."


def _in_window(case: Case) -> str:
    return " between data.start and data.end" if has_window(case.data) else ""
