"""Records of both sexes, of which a matrix usually follows one."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from matpop._base.arrays import BoolArray
from matpop.io.census.headings import compact
from matpop.io.census.records import Records
from matpop.io.schedules.keys import Selection, key_of

_FEMALE, _MALE = ("f", "female", "females", "\N{FEMALE SIGN}"), ("m", "male", "males", "\N{MALE SIGN}")


def of_chosen_sex(
    records: Records, where: Mapping[str, Any] | None, is_alive: BoolArray, doubts: list[str]
) -> BoolArray | None:
    """The records of the sex that ``where`` keeps; None if it leaves nobody out by sex."""
    name = next((str(each) for each in records.keys if compact(str(each)) in ("sex", "gender")), None)
    if name is None:
        return None
    codes, distinct = pd.factorize(records.keys[name])
    texts = [text or "(blank)" for text in distinct]
    females, males = ([text for text in texts if text.casefold() in words] for words in (_FEMALE, _MALE))
    wanted = {key: value for key, value in (where or {}).items() if compact(str(key)) == compact(name)}
    if not wanted:
        if females and males:
            doubts.append(
                f"The records have both sexes, so the offspring must be sons and daughters alike. For females alone, "
                f"pass where={ {name: females[0]} }; to pool them with no warning, columns={ {name: 'ignore'} }."
            )
        return None
    chosen, _ = Selection(wanted).apply([key_of(name, codes, texts)], len(records), records.tables[0][0].origin)
    is_unsexed = is_alive & ~chosen & ~np.isin(texts, [*females, *males])[codes]
    if females and is_unsexed.any():
        doubts.append(
            f"The sex is not known in {records.places.of(is_unsexed)}, which are left out. If they are the young, "
            "their number and survival are biased: give each a sex, at random if need be."
        )
    return chosen if (is_alive & ~chosen).any() else None
