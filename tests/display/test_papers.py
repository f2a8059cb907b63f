"""From a result to a paper: the paragraph of methods, tables of fits, and numbers that keep their information."""

import pickle
import re
from pathlib import Path

import calls
import maketables
import numpy as np
import pandas as pd
import pyfixest
import pytest
import statsmodels.api as sm
import xarray as xr
from numpy.testing import assert_allclose

import fieldstrap as fs

ROOT = Path(__file__).parents[2]
RUN = {"n_resamples": 99, "rng": 0}
#: The last author and the year of "Kirch and Politis (2011)", "Sen's (1968)" or "(Guinness, 2018)".
CITED = re.compile(r"([A-ZÅ][\w-]+)(?:'s)?(?: \(|, )((?:19|20)\d\d)[);]")


def check_paragraph(text):
    assert not re.search(r"\n|\b(None|nan|inf)\b|[{}]| ,|  |\.\.", text), text
    section = re.search(r'under Methods, "(.*)"\.$', text)[1]
    assert re.search(rf"^## {re.escape(section)}( \(.*\))?$", (ROOT / "docs/methods.md").read_text("utf-8"), re.M), text
    entries = (ROOT / "docs/bibliography.md").read_text("utf-8").split("\n- ")
    for author, year in CITED.findall(text):
        assert any(author in entry and f"({year})" in entry for entry in entries), (author, year)


def test_every_result_describes_itself_and_cites_what_the_manual_has():
    paragraphs = [result.describe() for result in calls.results().values()]
    for text in paragraphs:
        check_paragraph(text)
        assert f"fieldstrap {fs.__version__}" in text
    assert len({each for text in paragraphs for each in CITED.findall(text)}) > 10


@pytest.mark.parametrize("file", sorted((ROOT / "tests/stored").glob("*.pickle")), ids=lambda file: file.stem)
def test_a_stored_result_is_not_credited_to_this_release(file):
    for result, _ in pickle.loads(file.read_bytes())["results"]:
        check_paragraph(result.describe())
        assert "an earlier release of fieldstrap" in result.describe()


def test_the_paragraph_is_true_of_the_run(rng):
    series = rng.standard_normal(120)
    assert "Sen" not in fs.trend_test(series, **RUN).describe()
    assert "Sen" in fs.trend_test(series, statistic="sen", **RUN).describe()
    assert "order 1" not in fs.trend_test(series, **RUN).describe()
    assert "order 1" in fs.trend_test(series, method=fs.Sieve(order=1), **RUN).describe()
    assert "199 " in fs.peak_test(series, n_resamples=199, rng=0).describe()
    with pytest.warns(fs.ValidityWarning) as caught:
        doubted = fs.bootstrap(series.cumsum() + np.arange(120), np.var, **RUN)
    assert caught[0].message._diagnostics[0].code in doubted.describe()


@pytest.fixture
def firms(rng):
    table = pd.DataFrame(rng.standard_normal((200, 3)), columns=["net_sales", "tax_%", "R&D"])
    return table.assign(firm=np.arange(200) % 20, size=rng.uniform(1, 3, 200))


def test_r_squared_is_that_of_statsmodels_and_pyfixest(firms):
    y, X = firms.net_sales, firms[["tax_%", "R&D"]]
    weighted = fs.regress(y, X, weights=firms["size"], cluster=firms.firm, **RUN)
    assert_allclose(weighted.r_squared, sm.WLS(y, sm.add_constant(X), firms["size"]).fit().rsquared)
    bare = fs.regress("net_sales ~ 0 + `tax_%` + `R&D`", firms, cluster="firm", **RUN)
    assert_allclose(bare.r_squared, sm.OLS(y, X).fit().rsquared)
    absorbed = fs.regress("net_sales ~ size", firms, absorb="firm", cluster="firm", **RUN)
    assert_allclose(absorbed.r_squared, sm.OLS.from_formula("net_sales ~ size + C(firm)", firms).fit().rsquared)


def test_one_latex_table_holds_our_fits_and_a_pyfixest_fit(firms):
    formula = "net_sales ~ `tax_%` + `R&D`"
    ours = [fs.regress(formula, firms, absorb=absorb, cluster="firm", **RUN) for absorb in (None, "firm")]
    theirs = pyfixest.feols(f"{formula} | firm", firms, vcov={"CRV1": "firm"})
    labels = {"net_sales": r"net\_sales", "tax_%": r"tax\_\%", "R&D": r"R\&D"}
    table = maketables.ETable([*ours, theirs], labels=labels, coef_fmt="b:.4f \n [ci95l:.4f, ci95u:.4f]")
    latex = table.make("tex")

    assert not re.search(r"R&D|tax_%|net_sales", latex)
    (row,) = (line for line in latex.splitlines() if line.startswith(r"R\&D"))
    cells = re.split(r"(?<!\\)&", row)[1:]
    assert len(cells) == 3
    for fit, cell in zip(ours, cells, strict=False):
        estimate, low, high = fit.to_frame().loc["R&D", ["estimate", "low", "high"]]
        assert f"{estimate:.4f}" in cell
        assert f"[{low:.4f}, {high:.4f}]" in cell
    assert f"{theirs.coef()['R&D']:.4f}" in cells[2]


def test_a_ratio_near_one_keeps_its_digits(rng):
    metres = rng.uniform(0, 3000, 400)
    counts = rng.poisson(np.exp(2 + 0.0003 * metres))
    fit = fs.regress(counts, {"metres": metres}, family="poisson", cluster=np.arange(400), **RUN)
    ratio, low, high = np.exp(fit.to_frame().loc["metres", ["estimate", "low", "high"]].to_numpy(float))
    printed = [float(number) for number in re.findall(r"1\.000\d+", str(fit))]
    for number in (ratio, low, high):
        assert min(abs(number - each) for each in printed) < (high - low) / 10


def test_a_geographic_map_gives_its_share_of_the_area(rng):
    latitudes = np.arange(5, 90, 10)
    rises = 3.0 * (latitudes > 60)[:, None, None] * np.arange(40)
    coords = {"lat": latitudes, "lon": np.arange(0, 40, 10), "time": np.arange(1981, 2021)}
    cube = xr.DataArray(rises + rng.standard_normal((9, 4, 40)), coords)
    trends = fs.trend_test(cube, axis="time", **RUN)
    found = trends.adjusted_pvalue < 0.05
    share = float(found.weighted(np.cos(np.radians(cube.lat))).mean())
    assert share < float(found.mean()) / 2
    assert f"{share:.0%} of their area" in str(trends)
    assert "area" not in str(fs.trend_test(cube.values, **RUN))
