import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [
    page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if "```python" in page.read_text("utf-8")
]


def python(*arguments, cwd):
    done = subprocess.run([sys.executable, *arguments], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_code_block_runs(page, tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    (tmp_path / "page.py").write_text("\n".join([*blocks, "print('finished')"]), "utf-8")
    assert python("page.py", cwd=tmp_path).endswith("finished\n")


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.py")), ids=lambda example: example.name)
def test_every_example_prints_a_result_and_draws(example, tmp_path):
    drawn = "import matplotlib.pyplot as plt; assert plt.gca().figure.axes[0].has_data()"
    program = f"import matplotlib, runpy; matplotlib.use('Agg'); runpy.run_path({str(example)!r}); {drawn}"
    assert "method" in python("-c", program, cwd=tmp_path)


def test_the_stub_matches_the_core():
    assert "Success" in python(
        "-m", "mypy.stubtest", "fieldstrap._core", "--mypy-config-file", "pyproject.toml", cwd=ROOT
    )


def test_a_users_script_passes_strict_mypy_without_any(tmp_path):
    script = ROOT / "tests" / "typed_use.py"
    assert "fieldstrap._" not in script.read_text("utf-8")
    assert "Success" in python("-m", "mypy", script, cwd=ROOT)
    assert python(script, cwd=tmp_path) == "finished\n"


#: Each may import only those after it.
LAYERS = [
    "_stored",
    "_cycles",
    "_error_bars",
    "_association",
    "_regression",
    "_dependence",
    "_series",
    "_spatial",
    "_spectral",
    "_bootstrap",
    "_inference",
    "_display",
    "_data",
    "_run",
]


def test_imports_between_subjects_point_one_way():
    package = ROOT / "python" / "fieldstrap"
    assert {path.parent.name for path in package.glob("*/__init__.py")} == set(LAYERS)
    for depth, layer in enumerate(LAYERS):
        for path in (package / layer).rglob("*.py"):
            imported = set(re.findall(r"from \.+(_\w+)", path.read_text("utf-8")))
            assert not imported & set(LAYERS[:depth]), path


def test_importing_loads_nothing_heavy(tmp_path):
    loaded = python("-c", "import sys; from fieldstrap import *; print(*sys.modules)", cwd=tmp_path).split()
    assert not {"scipy", "matplotlib", "pandas", "xarray", "dask", "tqdm", "concurrent.futures"} & set(loaded)


def test_without_extras_all_else_works_and_each_absence_is_named():
    program = """
import sys
sys.modules.update(dict.fromkeys(["matplotlib", "pandas", "polars", "xarray", "dask", "tqdm"]))
sys.path += ["tests", "validation"]
import calls
results = calls.results()
assert all(str(result) and result._repr_html_() for result in results.values())
for call in (results["mean"].plot, results["mean"].to_frame, lambda: calls.CALLS["mean"](progress=True)):
    try:
        call()
    except ImportError as error:
        print(error)
"""
    assert re.findall(r"fieldstrap\[(\w+)]", python("-c", program, cwd=ROOT)) == ["plot", "pandas", "progress"]
