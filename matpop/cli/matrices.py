"""What the commands assume of a matrix that says little about itself."""

import contextlib

from matpop import InputError, MatrixModel
from matpop._base.stacks import record_of
from matpop._base.units import plural
from matpop.models.description import UNKNOWN_STEP

_NO_STEP = "This matrix has no step, so projections count in steps and other times are left out; --step gives one."


def as_read(model: MatrixModel) -> tuple[MatrixModel, list[str]]:
    notes = [*model.notes, _NO_STEP if UNKNOWN_STEP in model.flaws else _step_note(model)]
    if model.classified_by != "stage" or len(model.stages) == 1:
        return model, notes
    # With loops at both ends, the first is more likely to be survival within a stage than births.
    if not model.is_split and (model.A[..., 0, 0] * model.A[..., -1, -1]).any():
        return model, notes
    with contextlib.suppress(InputError):  # It has not Leslie's form.
        was_split, model = model.is_split, model.replace(classified_by="age")
        if not was_split:
            notes.append(
                "The matrix has Leslie's form, so its first row is taken as fertility and the rest as survival."
            )
    return model, notes


def _step_note(model: MatrixModel) -> str:
    unit = record_of(model).stated_unit
    return f"The step is {model.step:g}" + ("." if unit is None else f", and times are in {plural(unit)}.")
