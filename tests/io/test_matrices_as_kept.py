"""Matrices as people keep them: printed by other programs, turned, reordered, and among squares of other things."""

import io

import numpy as np
import pytest

import matpop as mp
from tests.io.forms import xlsx
from tests.io.test_matrix_layouts import BIRTHS, FIRST, SECOND, SURVIVAL, read


@pytest.mark.parametrize(
    "content",
    [
        "year,a,b\n2001,0,2\n2001,.5,.5\n2002,0,4\n2002,.25,0",
        "year,V1,V2\n2001,0,2\n,.5,.5\n2002,0,4\n,.25,0",
        "Plants\nsite,year,a,b\nx,2001,0,2\nx,2001,.5,.5\nx,2002,0,4\nx,2002,.25,0",
        "2001\n,a,b\na,0,2\nb,.5,.5\n\n2002\n,a,b\nb,.25,0\na,0,4",
        "2001\n,a,b\nb,.5,.5\na,0,2\n\n2002\n,b,a\na,4,0\nb,0,.25",
        ",a,b\na,0,2\nb,.5,.5\n\nb,.25,0\na,0,4",
        "A1 = [0 2; ...\n .5 .5]; % wet year\nA2 = [0 .25; 4 0]';",
        ", , 2001\n\n  a b\na 0 2\nb .5 .5\n\n, , 2002\n\n  a b\na 0 4\nb .25 0",
    ],
    ids=range(8),
)
def test_two_matrices(content):
    assert read(content).A.tolist() == [FIRST, SECOND]


@pytest.mark.parametrize(
    "content",
    [
        ",a,b\na,0,2\nb,.5,.5\ndead,.5,.5",
        ",a,b,N0\na,0,2,30\nb,.5,.5,70\nmortality,.5,.5,",
        "stage_t,stage_t+1,rate\na,b,.5\nb,a,2\nb,b,.5",
        "from/to,a,b\na,0,2\nb,.5,.5",
        "A = [0 2 % births\n .5 .5]",
    ],
)
def test_one_matrix(content):
    assert read(content).A.tolist() == FIRST


def test_parts_in_matlab():
    model = read("U = [0 0; .5 .5];\nF = [0 2; 0 0];")
    assert (model.U.tolist(), model.F.tolist()) == (SURVIVAL, BIRTHS)


@pytest.mark.parametrize(
    ("content", "warning", "expected"),
    [
        ("from\\to,a,b\na,0,.5\nb,2,.5", "transposed on reading", FIRST),
        ("from,a,b\na,.1,.5\nb,.9,.5", "may be transposed", [[0.1, 0.5], [0.9, 0.5]]),
        ("A =\n\n  1.0e+03 *\n\n  0  2.0000\n  0.0005  0.0005", "multiplied", [[0, 2000], [0.5, 0.5]]),
    ],
)
def test_what_changes_the_numbers_is_said(content, warning, expected):
    with pytest.warns(mp.MatpopWarning, match=warning):
        np.testing.assert_allclose(read(content).A, expected)


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (",a,b,c\na,1,.4,.3\nb,.4,1,.6\nc,.3,.6,1", "correlations"),
        (",a,b,c\na,0,12,30\nb,12,0,22\nc,30,22,0", "distances"),
        (",a,b\na,10,3\nb,40,12", "counts"),
        (",a,b,dead\na,0,.6,0\nb,.5,.5,0\ndead,.5,.5,1", "keeps the dead"),
    ],
)
def test_named_squares_of_other_things_get_a_warning(content, kind):
    with pytest.warns(mp.MatpopWarning, match=kind):
        read(content)


@pytest.mark.parametrize(
    "content",
    ["year,age,qx\n2001,0,.1\n2001,1,1\n2002,0,.2\n2002,1,1", "plot,height,mass\nx,12,3.4\nx,15,4.4\ny,11,2.1\ny,9,2"],
)
def test_a_long_table_is_no_stack(content):
    with pytest.raises(mp.InputError, match="must be square"):
        mp.read_matrix(io.StringIO(content))


def test_shares_under_a_percent_heading_get_a_warning_whose_remedy_works():
    def table(heading):
        return io.BytesIO(xlsx(one=[["Age", heading, "Fecundity"], [0, 0.5, 0], [1, 0.4, 2], [2, 0, 3]]))

    with pytest.warns(mp.MatpopWarning, match="0.5 is read as 0.5%"):
        mp.read_schedules(table("Survival rate (%)"))
    assert mp.read_schedules(table("Survival rate")).life_table.qx[:2] == pytest.approx([0.5, 0.6])
