"""What a result's `method` holds where the call takes none."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class WildSieve:
    """An autoregression of the residuals, run on its own innovations times random signs."""

    period: str | int | None

    def _phrase(self) -> str:
        season = (
            ""
            if self.period is None
            else "yearly season"
            if self.period == "year"
            else f"season of {self.period} steps"
        )
        return "wild autoregressive sieve" + f", beside a {season}" * bool(season)


@dataclass(frozen=True, kw_only=True)
class GridKernel:
    """The dependent wild bootstrap over the cells of a grid, with its bandwidth in cells."""

    bandwidth: float

    def _phrase(self) -> str:
        return "dependent wild bootstrap, spherical kernel"
