import dataclasses
import pickle
from xml.etree import ElementTree

import calls
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.text import Text

import fieldstrap as fs

HOSTILE = r"<b>&$\nosuch{$"


@pytest.fixture(scope="module")
def results():
    return calls.results()


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("name", calls.CALLS | calls.ESTIMATES)
def test_every_result_is_frozen_and_pickles_summarises_and_plots(results, name):
    result = results[name]
    copy = pickle.loads(pickle.dumps(result))
    assert str(copy) == str(result)
    pd.testing.assert_frame_equal(copy.to_frame(), result.to_frame())
    assert ElementTree.fromstring(result._repr_html_()).find("b").text == str(result).splitlines()[0]
    _, ax = plt.subplots()
    assert result.plot(ax) is ax
    assert ax.has_data()
    ax.figure.canvas.draw()
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(result, dataclasses.fields(result)[0].name, 0)


def test_every_result_has_a_public_type(results):
    public = {getattr(fs.results, name) for name in fs.results.__all__}
    assert {type(result) for result in results.values()} <= public
    assert {type(results["regression maps"][0]), type(results["mean"].confidence_interval())} <= public
    assert all(isinstance(result, fs.results.Result) for result in results.values())


def test_a_plain_test_does_not_print_as_a_correlation(results):
    association = results["association"]
    shared = {field.name: getattr(association, field.name) for field in dataclasses.fields(fs.results.HypothesisTest)}
    assert "correlation of" in str(association)
    assert "correlation of" not in str(fs.results.HypothesisTest(**shared))


def test_the_frame_holds_the_interval(results):
    result = results["station means"]
    np.testing.assert_array_equal(result.to_frame()[["low", "high"]].T, result.confidence_interval())


def test_users_labels_are_escaped_in_html_and_literal_in_plots(rng):
    raster = xr.DataArray(calls.RASTER, dims=(HOSTILE, "x"), name=HOSTILE)
    table = pd.DataFrame(calls.VALUES, columns=[f"{HOSTILE}{number}" for number in range(6)])
    run = {"n_resamples": 39, "rng": 0}
    for result in [
        fs.bootstrap(raster, fs.stats.Correlogram([(1, 0)]), **run),
        fs.scan_test(raster, 3, **run),
        fs.spectral_density(raster),
        fs.changepoint_test(pd.Series(calls.SERIES, [f"{HOSTILE}{number}" for number in range(90)]), **run),
        fs.station_means(table, calls.COORDS, **run),
        fs.station_shift_test(table, calls.COORDS, **run),
    ]:
        assert HOSTILE in "".join(ElementTree.fromstring(result._repr_html_()).itertext())
        figure = result.plot().figure
        figure.canvas.draw()
        assert any(HOSTILE in text.get_text() for text in figure.findobj(Text))


def test_every_public_object_pickles():
    modules = (fs, fs.stats, fs.results)
    objects = [
        getattr(module, name) for module in modules for name in module.__all__ if name not in ("stats", "results")
    ]
    objects += [fs.Fourier(), fs.Hybrid(size=4), fs.DependentWild(coords=calls.COORDS), fs.stats.Covariance([{"x": 1}])]
    assert pickle.loads(pickle.dumps(objects)) == objects
    assert pickle.loads(pickle.dumps(fs.ValidityWarning("text"))).args == ("text",)
