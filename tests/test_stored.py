"""What earlier releases pickled. The files are never regenerated."""

import dataclasses
import pickle
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

pytestmark = pytest.mark.skipif(np.__version__ < "2", reason="NumPy 1 cannot read the pickles of NumPy 2")
FILES = sorted(Path(__file__).parent.glob("stored_*.pickle"))


def load(name):
    return pickle.loads(Path(__file__).with_name(name).read_bytes())


@pytest.mark.parametrize("name", [file.name for file in FILES])
def test_stored_results_open_whole_and_print(name):
    stored = load(name)
    for result, columns in stored["results"]:
        for column, values in columns.items():
            # An interval is worked out anew, and NumPy's logarithm rounds differently from processor to processor.
            is_derived = column in ("low", "high")
            (partial(assert_allclose, rtol=1e-13) if is_derived else assert_array_equal)(
                result.to_frame()[column], values
            )
        assert "method" in str(result) or not hasattr(result, "method")
        assert "<table>" in result._repr_html_()
        assert result.plot().has_data()
        plt.close()
    assert all(dataclasses.replace(setting) == setting for setting in stored["settings"])


def test_the_tasks_inside_a_stored_lazy_result_still_fill_their_table():
    """Dask's own classes are left out of the file, since they change with its version."""
    for task, table in load("stored_every_result.pickle")["lazy tasks"]:
        got = task()
        assert ((got[:, 1] >= 0) & (got[:, 1] <= 19)).all()
        assert_allclose(got[:, 2:6], table[:, 2:6])
        # A unit root's statistic is now the lesser of two.
        assert np.all(got[:, 0] <= table[:, 0] + 1e-9)
