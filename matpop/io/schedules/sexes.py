"""Choosing one sex's records, and saying whose rates they are."""

from matpop._base.members import listing
from matpop.errors import InputError, warn
from matpop.io.schedules.grids import Grid
from matpop.io.schedules.headings import read_heading
from matpop.io.schedules.meanings import OF_DEATHS, OF_MOTHERS
from matpop.io.schedules.records import Records


def whose_rates(grids: dict[str, Grid], asked: str) -> tuple[str | None, str | None]:
    """Whose mortality was read, and whose fertility. Births are mothers', unless the file or the user says not."""
    deaths = [grid for meaning, grid in grids.items() if meaning in OF_DEATHS]
    births = [grid for meaning, grid in grids.items() if meaning in OF_MOTHERS]
    dying, parents = (next((grid.heading.sex for grid in each if grid.heading.sex), None) for each in (deaths, births))
    is_one_table = dying is None and {grid.origin for grid in births} <= {grid.origin for grid in deaths}
    if parents is None and not (is_one_table and asked == "male" and "asfr" not in grids):
        parents = "female" if deaths or {"asfr", "percent_asfr"} & set(grids) else None
    return dying or (asked if asked == "male" else None), parents


def note_unstated_sex(grids: dict[str, Grid], asked: str, notes: list[str]) -> None:
    """``sex=`` chooses nothing in a file that names none. Females are the default, and need no word."""
    if asked == "female":
        return
    for grid in [
        grid
        for meaning, grid in grids.items()
        if grid.heading.sex is None and meaning not in (*OF_MOTHERS, "migration")
    ]:
        index = grid.members.index
        coded = next((str(name) for name in index.names if read_heading(str(name)).meaning == "sex"), None)
        if coded is None:
            whom = "males" if asked == "male" else "both sexes"
            notes.append(f"{grid.origin} names no sex, so sex={asked!r} chooses nothing; it is taken to be of {whom}.")
            continue
        codes = index.get_level_values(coded).unique().tolist()
        raise InputError(
            f"{grid.origin}: nothing says which of {listing(codes, 6)} in {coded!r} stands for {asked!r}. Choose by "
            f"the code, such as where={{{coded!r}: {codes[0]!r}}}."
        )


def for_sex(found: list[Records], sex: str, notes: list[str]) -> list[Records]:
    """Each quantity for the chosen sex, or for the only one that it is given for."""
    kept = []
    for meaning in dict.fromkeys(records.heading.meaning for records in found):
        candidates = [records for records in found if records.heading.meaning == meaning]
        sexes = {records.heading.sex for records in candidates}
        origin = candidates[0].block.sheet.origin
        if sex in sexes or None in sexes:
            candidates = [records for records in candidates if records.heading.sex in (sex, None)]
            if len(sexes) > 1:
                notes.append(f"Sex: {sex}; sex= chooses another.")
        elif meaning in OF_MOTHERS and len(sexes) == 1:
            pass
        elif len(sexes) > 1 or sex != "female":
            raise InputError(f"{origin} has no values for sex {sex!r}, only for {listing(sorted(map(repr, sexes)))}.")
        else:
            whom = "males" if sexes == {"male"} else "both sexes together"
            note = f"{origin} is for {whom}, not females, and is read as it is."
            if note not in notes:
                notes.append(note)
                warn(note)
        kept += candidates
    return kept
