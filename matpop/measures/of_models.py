"""The measures of models, through the schedules by age that they imply."""

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray
from matpop._base.problems import Computed, assembled
from matpop._base.progress import progress
from matpop.measures.measure import Measure
from matpop.measures.windows import Lifetimes, Window, ends_of, from_onset, in_window
from matpop.models.batches import Results
from matpop.models.cohorts import Cohort
from matpop.models.lives import Lives
from matpop.models.record import ModelRecord

_TOO_OLD = "almost nobody lives to that age"
_TOO_YOUNG = "the model does not say how many live from that age to its first count"
_AGELESS = "a model by years left spreads births over all ages, so it has no maturity"
_ENDS = ends_of(has_table=True, has_fertility=True, is_model=True)


def of_models(
    model: ModelRecord, mix: FloatArray | None, measures: list[Measure], window: Window, age: float | None
) -> Results:
    """Each measure of each member, and then its window. Members are measured in groups that need the same ages."""
    description, cohort = model.description, Cohort(model, mix)
    is_from_maturity, waited = window.since == "maturity", Computed(np.zeros(model.count))
    # Age classes with a known census need no mix of stages: all mature at the age at which births begin.
    if is_from_maturity and not (description.classified_by == "age" and description.has_census.all()):
        first_age = description.first_age * description.has_census * cohort.are_newborn
        cohort, steps = cohort.matured()
        waited = cohort.result(model.step * (first_age + steps))
    youngest = window.start if age is None else age
    oldest = max(youngest or 0.0, window.stop or 0.0)
    lives = Lives(cohort, at_least=0.0 if window.stop is None else window.stop / model.step + 1)
    horizons = _measurable(lives, youngest, oldest)
    if is_from_maturity and description.classified_by == "years left":
        horizons = horizons.barring({_AGELESS: np.ones(model.count, dtype=bool)})

    pieces = []
    for rows in progress(lives.alike(horizons.values > 0), "Measuring"):
        table, fertility, settled = lives.course(rows)
        if youngest is not None and youngest < table.ages[0]:
            table = table.from_birth(description.counted_share[rows])
        schedules = Lifetimes(table, fertility, settled, lives.breeds_for_ever[rows])
        found = (
            from_onset(schedules, measures, window) if is_from_maturity else in_window(schedules, measures, window, age)
        )
        pieces.append((rows, found))
    results = assembled(
        [*(each.name for each in measures), *_ENDS, *["maturity_age"] * is_from_maturity], pieces, horizons
    )
    if is_from_maturity:
        onsets = results["maturity_age"]
        results["maturity_age"] = Computed(waited.values + onsets.values, onsets.causes)
    timeless = {measure.name for measure in measures if measure.kind != "pace"}
    return {name: result if name in timeless else description.in_time(result) for name, result in results.items()}


def _measurable(lives: Lives, youngest: float | None, oldest: float) -> Computed:
    """The horizons, with a cause for each member that cannot be measured at the ages that were asked for."""
    description = lives.cohort.model.description
    if youngest is None and oldest == 0:
        return lives.horizons
    horizons, first_ages = description.in_time(lives.horizons), description.step * lives.timings[:, 0]
    horizons = horizons.unless(first_ages + horizons.values * description.step < oldest, _TOO_OLD)
    knows_birth: BoolArray = (description.counted_share > 0) & (lives.timings[:, 0] == description.first_age)
    return horizons if youngest is None else horizons.unless((youngest < first_ages) & ~knows_birth, _TOO_YOUNG)
