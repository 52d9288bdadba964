"""Two censuses and the deaths between them: what the completeness of death registration is estimated from."""

from dataclasses import dataclass, replace

from lifedb.values.ages import Floats, Grid, regroup
from lifedb.values.batches import Counts, Rowwise

FIRST_ADJUSTED_AGE = 5  # completeness is that of adults, and says nothing about children


@dataclass(frozen=True, kw_only=True)
class Intercensal(Rowwise):
    ages: Grid
    first: Floats
    second: Floats
    deaths: Floats  # a year, on average
    years: Floats  # from one census to the other

    def regrouped(self, ages: Grid) -> "Intercensal":
        merged = {name: regroup(getattr(self, name), self.ages, ages) for name in ("first", "second", "deaths")}
        return replace(self, ages=ages, **merged)


@dataclass(frozen=True, kw_only=True)
class CensusCounts(Counts):
    """A period's deaths, with person-years from the censuses around it."""

    between: Intercensal
