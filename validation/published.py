"""Our published recipes beside the papers' tables. Each cell is ours, with the paper's in brackets."""

from pathlib import Path

import numpy as np
import processes as p
from harness import RUN, covers, header, main, row, simulate
from intervals import LAGS, LENGTHS
from levels import NOISES, SHAPE, ng_anisotropic, ng_noise, with_signal
from scipy.spatial.distance import cdist

import fieldstrap as fs

SCHEMES = {"RB": "residual", "WB": "wild", "LB": "local"}
FEWER = RUN | {"n_resamples": 499}

#: Tables 3 and 4 in thousandths, by nugget and range: RB, WB and LB at 0.05, at 0.11 and at 0.15, then blocks.
COVERAGES = {
    (0, 0.5): """856 852 885 851 862, 962 971 978 980 970, 852 856 867 862 863, 895 891 899 898 908,
        935 932 937 934 943, 925 934 938 944 953, 936 937 934 936 942, 947 945 941 945 948, 942 940 934 937 945,
        1000 998 999 1000 1000, 998 998 997 998 999, 979 973 981 985 983""",
    (0, 1): """763 763 862 871 878, 941 950 969 978 974, 777 764 853 855 856, 782 802 873 924 929,
        821 842 909 943 959, 821 841 910 933 948, 809 826 915 939 940, 803 821 903 933 942, 807 823 907 931 939,
        63 61 553 1000 1000, 544 558 877 1000 1000, 816 818 933 981 991""",
    (1, 0.5): """907 901 893 887 892, 973 982 976 972 977, 905 905 893 865 875, 912 916 918 912 924,
        957 958 960 947 952, 938 944 946 945 947, 934 942 939 948 938, 942 951 949 954 948, 941 944 946 948 939,
        1000 1000 1000 1000 1000, 997 1000 1000 1000 1000, 987 987 985 995 990""",
    (1, 1): """841 844 851 895 891, 966 974 980 975 971, 855 859 861 876 874, 892 885 912 932 928,
        928 925 943 967 965, 915 914 935 955 946, 935 941 937 933 956, 935 937 935 946 966, 932 935 937 943 962,
        888 893 970 1000 1000, 981 979 984 1000 1000, 954 949 967 995 994""",
}
#: Table 5 at signals 0 to 3 (it is symmetric in the sign): RB, WB and LB at 0.05 to 0.25, then blocks.
SCANS = """55 233 961 1000, 59 209 918 1000, 45 205 952 1000, 54 264 970 1000, 58 275 971 1000, 48 249 968 1000,
    53 264 971 1000, 55 278 973 1000, 53 258 971 1000, 58 282 962 1000, 61 292 962 1000, 56 283 958 1000,
    63 294 977 1000, 62 301 977 1000, 61 295 974 1000, 6 71 735 979, 3 17 72 59, 16 9 4 0"""


def numbers(text):
    return [[int(each) / 1000 for each in line.split()] for line in text.split(",")]


def beside(ours, theirs):
    return [f"{a:.2f}" + ("" if b is None else f" ({b:.2f})") for a, b in zip(ours, theirs, strict=True)]


def papers_fourier(scheme, bandwidth):
    return fs.Fourier(scheme=scheme, bandwidth=bandwidth, prewhiten=False, mean="zero")


def ng_methods(*bandwidths):
    methods = {f"{name} {h}": papers_fourier(scheme, h) for h in bandwidths for name, scheme in SCHEMES.items()}
    return methods | {f"blocks of {size}": fs.Block(size=size, kind="moving") for size in (4, 7, 13)}


def ng_coverage():
    for (nugget, scale), table in COVERAGES.items():
        header(f"Ng, Yau and Chen, Tables 3 and 4: nugget {nugget}, range {scale}", "method", *map(str, LAGS))
        for (name, method), theirs in zip(ng_methods(0.05, 0.11, 0.15).items(), numbers(table), strict=True):

            def trial(rng):
                x = p.field(rng, SHAPE, p.gaussian, scale, nugget)
                result = fs.bootstrap(x, fs.stats.Correlogram(LAGS), method=method, rng=rng, **FEWER)
                return covers(result, p.gaussian(LENGTHS, scale) / (1 + nugget), kind="percentile")

            row(name, *beside(simulate(f"{nugget} {scale}", trial, 300).mean(axis=0), theirs))


def ng_scan():
    header("Ng, Yau and Chen, Table 5: the scan test with demean=10", "method", *(f"signal {s}" for s in range(4)))
    methods = ng_methods(0.05, 0.1, 0.15, 0.2, 0.25)

    def trial(rng):
        noise = ng_noise(rng)
        fields = [with_signal(noise.copy(), height) for height in range(4)]
        return [
            [fs.scan_test(x, 10, demean=10, method=m, rng=rng, **FEWER).pvalue for x in fields]
            for m in methods.values()
        ]

    for name, ours, theirs in zip(
        methods, (simulate("scan", trial, 200) <= 0.05).mean(axis=0), numbers(SCANS), strict=True
    ):
        row(name, *beside(ours, theirs))


def isotropy_table(title, make, alpha, ratios, methods):
    header(title, "method", *(f"ratio {ratio}" for ratio in ratios))

    def trial(rng):
        fields, options = [make(rng, ratio) for ratio in ratios], {"recipe": "published", "rng": rng, **FEWER}
        return [
            [fs.isotropy_test(x, LAGS[:2], method=m, **options).pvalue for x in fields] for m, _ in methods.values()
        ]

    for (name, (_, table)), ours in zip(
        methods.items(), (simulate(title, trial, 300) <= alpha).mean(axis=0), strict=True
    ):
        row(name, *beside(ours, (numbers(table)[0] + [None] * len(ratios))[: len(ratios)]))


def ng_isotropy():
    tables = {"RB": "52 197 580 872 969 1000", "WB": "49 167 561 848 962 1000", "LB": "54 173 523 862 967 1000"}
    methods = {name: (papers_fourier(SCHEMES[name], 0.15), table) for name, table in tables.items()}
    methods["subsampling"] = (fs.Subsample(size=7), "25 110 426 770 946 997")
    isotropy_table("Ng, Yau and Chen, Table 6, at 5%", ng_anisotropic, 0.05, (1, 1.1, 1.2, 1.3, 1.4, 1.5), methods)


def bera_isotropy():
    def methods(size, subsampling, fdwb, hybrid):
        return {
            "subsampling": (fs.Subsample(size=size), subsampling),
            "FDWB": (fs.Hybrid(fourth_order=False, prewhiten=False), fdwb),
            "hybrid": (fs.Hybrid(size=size, prewhiten=False), hybrid),
        }

    for side, size, subsampling, both in [
        (50, 9, "84 135 424 787 912 996", "103 223 537 880 983 1000"),
        (30, 5, "71 107 236 563 845 914", "108 140 324 646 920 966"),
    ]:
        isotropy_table(
            f"Bera, Nordman and Bandyopadhyay, Gaussian, {side} x {side}, at 10%",
            lambda rng, ratio: p.field(rng, (side, side), p.spherical, 5, stretch=ratio),
            0.1,
            (1, 1.1, 1.2, 1.3, 1.4, 1.5),
            methods(size, subsampling, both, both),
        )
    ratios = (1, 1.2, 1.4, 1.6, 1.8, 2)
    for side, tables in [(50, ("", "243", "")), (30, ("66 101 325 620 873 987", "277", "105 127 464 743 922 1000"))]:
        cells = np.indices((side, side)).reshape(2, -1).T
        roots = {r: np.linalg.cholesky(p.matern(cdist(cells * (1, r), cells * (1, r)), 3)) for r in ratios}
        isotropy_table(
            f"Bera, Nordman and Bandyopadhyay, exponential innovations, {side} x {side}, at 10%",
            lambda rng, ratio: (roots[ratio] @ p.skewed(rng, side**2)).reshape(side, side),
            0.1,
            ratios,
            methods(5, *tables),
        )


def kirch_politis():
    from matplotlib.figure import Figure

    methods = {
        f"{scheme}, {kernel}, {cycles}": fs.Fourier(
            scheme=scheme, kernel=kernel, bandwidth=2 * np.pi * cycles, prewhiten=False
        )
        for scheme in ("residual", "local")
        for kernel in ("uniform", "epanechnikov")
        for cycles in (0.01, 0.03)
    }
    options = {name: {"method": method, "recipe": "published"} for name, method in methods.items()} | {"default": {}}
    figure = Figure(figsize=(13, 8), layout="constrained")
    panels = iter(figure.subplots(2, 3, sharex=True, sharey=True).flat)
    header("Kirch and Politis: size and power at 5%", "test and noise", *options)
    for test in ("change point", "unit root"):
        for noise, step in [("AR 0.5", 0.7), ("AR -0.5", 0.3), ("GARCH", 0.7)]:

            def pvalue(rng, e, alternative, **each):
                if test == "change point":
                    return fs.changepoint_test(
                        e + alternative * step * (np.arange(200) >= 100), rng=rng, **FEWER, **each
                    ).pvalue
                y = p.signal.lfilter([1], [1, -0.95 if alternative else -1], e)
                return fs.unit_root_test(y, trend="n", rng=rng, **FEWER, **each).pvalue

            def trial(rng):
                e = NOISES[noise](rng)
                return [[pvalue(rng, e, alternative, **each) for alternative in (0, 1)] for each in options.values()]

            pvalues, ax, levels = simulate(test + noise, trial, 500), next(panels), np.linspace(0, 0.2, 101)
            row(f"{test}, {noise}", *("{:.2f}, {:.2f}".format(*each) for each in (pvalues <= 0.05).mean(axis=0)))
            for name, (size, power) in zip(options, (pvalues[..., None] <= levels).mean(axis=0), strict=True):
                [line] = ax.plot(levels, size, label=name, color="black" if name == "default" else None)
                ax.plot(levels, power, "--", color=line.get_color())
            ax.plot(levels, levels, ":", color="0.5")
            ax.set(title=f"{test}, {noise}", xlabel="nominal level", ylabel="size (solid) and power (dashed)")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    Path("out").mkdir(exist_ok=True)
    figure.savefig("out/size_power.png")
    print("\nThe size-power curves are in out/size_power.png.")


if __name__ == "__main__":
    main(__doc__, ng_coverage, ng_scan, ng_isotropy, bera_isotropy, kirch_politis)
