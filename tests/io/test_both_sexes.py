"""One table with the rows of both sexes, as a national projection starts from."""

import io

import pytest

import matpop as mp

TABLE = """sex,age,population,mx,asfr
female,0-14,300,0.002,0
female,15-49,500,0.001,{rate}
female,50+,400,0.03,0
male,0-14,310,0.003,{blank}
male,15-49,490,0.002,{blank}
male,50+,350,0.04,{blank}
"""


@pytest.mark.parametrize("blank", ["", "NA", "."])
def test_males_need_no_fertility(blank):
    males = mp.read_schedules(io.StringIO(TABLE.format(rate=0.06, blank=blank)), sex="male")
    assert males.fertility is None
    assert males.life_table.mx.tolist() == pytest.approx([0.003, 0.002, 0.04])
    assert any("empty for males" in note for note in males.notes)


def test_a_gap_in_the_rates_of_females_is_still_refused():
    with pytest.raises(mp.InputError, match="asfr"):
        mp.read_schedules(io.StringIO(TABLE.format(rate="", blank="")))
