import numpy as np
import pytest

from calib import InputError
from experiments.reference import read_reference


def read(tmp_path, text):
    (tmp_path / "table.csv").write_text(text)
    return read_reference(tmp_path / "table.csv", ["T", "strategy"])


@pytest.mark.parametrize(
    "text",
    [
        "T,strategy,speed\n0.5,push,1.25\ninf,avoid,\n",
        "Their results\n\nt;Strategy;Speed\n0,5;Push;1,25\nInf;Avoid;#N/A\n",
        "# T strategy speed\n5e-1 push 1.25\ninf avoid nan\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, text):
    expected = {"T": [0.5, np.inf], "strategy": ["push", "avoid"], "speed": [1.25, np.nan]}
    np.testing.assert_equal(read(tmp_path, text).to_dict("list"), expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("T,speed\n1,2\n2,fast\n", "line 3: speed is 'fast'"),
        ("T,speed\n1,2\n2,3,5\n", "line 3 has more"),
        ("T;speed\n1,200;2.5\n", "ambiguous"),
        ("T;speed\n1,200;2\n", "ambiguous"),
        ("T,speed,speed\n1,2,3\n", "two columns"),
        ("a,b\n1,2\n", "name the columns"),
    ],
)
def test_a_damaged_table_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)
