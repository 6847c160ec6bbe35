"""The measures of models, through the schedules by age that they imply."""

from matpop._base.arrays import BoolArray, FloatArray
from matpop._base.problems import Computed, assembled
from matpop.measures.measure import Measure
from matpop.measures.windows import Lifetimes, Window, ends_of, from_onset, in_window
from matpop.models.batches import Results
from matpop.models.cohorts import Cohort
from matpop.models.lives import Lives
from matpop.models.record import ModelRecord

_TOO_OLD = "almost nobody lives to that age"
_TOO_YOUNG = "the model does not say how many live from that age to its first count"
_ENDS = ends_of(has_table=True, has_fertility=True, is_model=True)


def of_models(
    model: ModelRecord, mix: FloatArray | None, measures: list[Measure], window: Window, age: float | None
) -> Results:
    """Each measure of each member, and then its window. Members are measured in groups that need the same ages."""
    description, cohort = model.description, Cohort(model, mix)
    # Where classes are ages with a known census, maturity is the exact age at which births begin.
    is_by_age = description.classified_by == "age" and bool(description.has_census.all())
    maturity = None
    if window.since == "maturity" and not is_by_age:
        first_age = description.first_age * description.has_census * cohort.are_newborn
        cohort, steps = cohort.matured()
        maturity = cohort.result(model.step * (first_age + steps))
    lives = Lives(cohort)
    youngest = window.start if age is None else age
    horizons = _measurable(lives, youngest, needs_step=youngest is not None or window.stop is not None)

    names = [*(measure.name for measure in measures), *_ENDS]
    finds_onset = window.since == "maturity" and is_by_age
    pieces = []
    for rows in lives.alike(horizons.values > 0):
        table, fertility, settled = lives.course(rows)
        if youngest is not None and youngest < table.ages[0]:
            table = table.from_birth(description.counted_share[rows])
        schedules = Lifetimes(table, fertility, settled, lives.breeds_for_ever[rows])
        found = from_onset(schedules, measures, window) if finds_onset else in_window(schedules, measures, window, age)
        pieces.append((rows, found))
    results = assembled([*names, *["maturity_age"] * finds_onset], pieces, horizons)
    results |= {} if maturity is None else {"maturity_age": maturity}
    timeless = {measure.name for measure in measures if measure.kind != "pace"}
    return {name: result if name in timeless else description.in_time(result) for name, result in results.items()}


def _measurable(lives: Lives, age: float | None, needs_step: bool) -> Computed:
    """The horizons, with a cause for each member that cannot be measured at this age."""
    description = lives.cohort.model.description
    horizons = description.in_time(lives.horizons) if needs_step else lives.horizons
    if age is None:
        return horizons
    first_ages = description.step * lives.timings[:, 0]
    knows_birth: BoolArray = (description.counted_share > 0) & (lives.timings[:, 0] == description.first_age)
    horizons = horizons.unless(first_ages + horizons.values * description.step < age, _TOO_OLD)
    return horizons.unless((age < first_ages) & ~knows_birth, _TOO_YOUNG)
