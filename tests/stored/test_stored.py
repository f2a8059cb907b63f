"""What earlier releases pickled. The files are never regenerated."""

import dataclasses
import io
import pickle
from functools import partial
from pathlib import Path

import calls
import dask.array as da
import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fieldstrap as fs
from fieldstrap import _storable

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


def test_the_tasks_of_lazy_results_of_format_2_give_the_findings_that_they_gave():
    for task, records_of, totals_of, findings in load("stored_format_2.pickle")["lazy tasks"]:
        box = task()
        records = records_of(box)
        assert totals_of(box).shape == (1,)
        # No lazy result took its intercept from a task.
        findings.pop("intercept", None)
        for name, values in findings.items():
            if "slope" in findings and name not in ("slope", "observed", "strained"):
                # A slope's error now allows for an unequal spread.
                assert records[name].shape == values.shape
            elif name in ("extreme", "criticals"):
                # These come from random draws, which a release may change.
                assert records[name].shape == values.shape
            else:
                assert_allclose(records[name], values, rtol=1e-4, err_msg=name)


def test_results_of_the_sieve_with_a_fitted_tail_keep_their_intervals_and_still_run():
    stored = load("stored_format_3.pickle")
    results = [result for result, _ in stored["results"]]
    for result, ends in zip(results, stored["far ends"], strict=False):
        assert_allclose(result.confidence_interval(0.999), ends, rtol=1e-12)
        assert getattr(result, "noise", None) is None
    trend, fit = results[0], results[5]
    again = fs.trend_test(stored["series"], method=trend.method, rng=trend.seed)
    assert (again.method, again.slope) == (trend.method, pytest.approx(trend.slope))
    assert again.standard_error == pytest.approx(trend.standard_error, rel=0.3)
    assert np.isfinite([trend.predict().standard_error, fit.predict().standard_error]).all()
    assert fit.contrast("x1 - x2").estimate == pytest.approx(results[6].estimate)
    assert 0 < fit.joint_pvalue(["x1", "x2"]) <= 1
    for task, name, estimates in stored["lazy tasks"]:
        [output] = task().flat[0]
        assert_allclose(output.findings[name], estimates)
        assert np.isfinite(output.findings["critical_values"][:, :8]).all()


def test_stored_maps_keep_their_own_pvalues_and_datasets():
    maps = [result for result, _ in load("stored_format_2.pickle")["results"] if hasattr(result, "to_xarray")]
    assert len(maps) > 10
    for result in maps:
        assert_array_equal(result.to_xarray()["familywise_pvalue"], result.familywise_pvalue)
        assert np.all(np.asarray(result.familywise_pvalue) >= result.pvalue)


def test_stored_calls_and_classes_are_todays():
    interval, parts, warning, *others = load("stored_format_2.pickle")["others"]
    assert (type(interval), type(parts)) == (fs.results.ConfidenceInterval, fs.results.VarianceParts)
    assert type(warning) is fs.ValidityWarning
    public = [getattr(module, name) for module in (fs, fs.stats, fs.results) for name in module.__all__]
    assert all(each in public for each in others)


def modules_named_by(value):
    modules = set()

    class Spy(pickle.Unpickler):
        def find_class(self, module, name):
            modules.add(module)
            return super().find_class(module, name)

    Spy(io.BytesIO(pickle.dumps(value))).load()
    return {module for module in modules if module.startswith("fieldstrap")}


@pytest.mark.may_warn("long-dependence")
def test_a_new_pickle_names_no_file_that_may_move():
    cube, run = da.from_array(calls.RASTER, (9, -1)), {"n_resamples": 19, "rng": 0}
    lazy = [
        fs.trend_test(cube, statistic="sen", **run),
        fs.changepoint_test(cube, method=fs.Block(), **run),
        fs.regress(cube, calls.SERIES[:21], axis=1, **run),
    ]
    derived = [lazy[0].confidence_interval(), lazy[0].familywise_pvalue, lazy[0].field_pvalue, lazy[1].adjusted_pvalue]
    named = modules_named_by([calls.results(), lazy, derived, fs.stats.Covariance([{"x": 1}])])
    assert named == {"fieldstrap", "fieldstrap.results", "fieldstrap.stats", "fieldstrap._stored"}
    for result in lazy:
        assert_array_equal(pickle.loads(pickle.dumps(result)).compute().pvalue, result.compute().pvalue)


def test_a_pickle_of_a_later_format_is_refused(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(_storable, "FORMAT", _storable.FORMAT + 1)
        stored = pickle.dumps(fs.Fourier())
    with pytest.raises(ValueError, match="upgrade fieldstrap"):
        pickle.loads(stored)


def test_the_notes_of_results_before_format_4_are_their_diagnostics():
    results = [result for file in FILES for result, _ in load(file.name)["results"]]
    noted = [(each, result) for result in results for each in result.diagnostics if each.code == "stored-note"]
    assert noted
    for note, result in noted:
        assert "".join(note.message.lower().split()) in "".join(str(result).lower().split())
