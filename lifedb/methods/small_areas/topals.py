"""Life tables for small areas, by TOPALS: under a prior learned from the areas, or against a standard."""

from collections.abc import Iterator

import numpy as np

from lifedb.methods.ax import tables_from_rates
from lifedb.methods.parts.young_ages import with_young_ages
from lifedb.methods.small_areas import offsets
from lifedb.methods.small_areas.offsets import KNOTS, PUBLISHED_PENALTY, Model
from lifedb.methods.small_areas.prior import OLDEST_OPEN_AGE, lacks_its_deaths
from lifedb.methods.small_areas.standard_rates import StandardRates, rates_of
from lifedb.methods.spec import Options
from lifedb.values.ages import Floats, Grid, is_single_years, shared, widths
from lifedb.values.batches import Counts
from lifedb.values.errors import CannotCompute, WrongCall
from lifedb.values.flags import Flag
from lifedb.values.life_tables import Profile, Result
from lifedb.values.standards import Standard

_LEAST_OWN_SHARE = 0.5
_FEWEST_GROUPS = 3


def check(options: Options) -> None:
    if options["single_years"] and options["standard"] is None:
        raise WrongCall("--single-years goes with --standard, which supplies the pattern within each group.")


def topals(
    counts: Counts, *, learned: Standard | None = None, standard: Standard | None = None, single_years: bool = False
) -> Iterator[Result]:
    """Tables with standard errors of ex, sqrt(h' V h).

    Under a learned prior of covariance C, own_share = 1 - h' V h / h' C h at the first age: the part of the doubt
    about life expectancy that the area's own deaths removed.
    """
    reference = standard or learned
    if reference is None:
        raise CannotCompute("there is neither a learned prior nor a --standard")
    prior = None if standard else _covariance(reference, counts)
    penalty = PUBLISHED_PENALTY if prior is None else offsets.penalty_of(prior)
    rates = rates_of(reference)
    counts = _on_shared_ages(counts, rates)

    has_people = counts.exposure.sum(axis=1) > 0
    yield from counts.skip(~has_people, "the population is zero at every age")
    counts = counts.take(has_people)
    if prior is None:
        lacking = counts.deaths.sum(axis=1) == 0
        yield from counts.skip(lacking, "there are no deaths at any age; try --pool, or leave out --standard")
    else:
        lacking = lacks_its_deaths(counts, np.exp(rates.log_rates(counts.ages)))
        yield from counts.skip(lacking, "there are no deaths, though so many people must have had some; load them")
        # The limits and own_share say how much chance matters here, which a count of deaths does not.
        counts = counts.unflagged(Flag.FEW_DEATHS)
    counts = counts.take(~lacking)

    if single_years:
        ages, model = _single_year_model(counts.ages, rates)
        fit = offsets.fit_offsets(model, counts.deaths[:, :-1], counts.exposure[:, :-1])
        counts = counts.flagged(Flag.SPLIT_GROUPS, not is_single_years(counts.ages)).flagged(Flag.EXTRAPOLATED_OLD_AGES)
    else:
        ages, model = counts.ages, Model(rates.log_rates(counts.ages), offsets.basis(counts.ages), penalty)
        fit = offsets.fit_offsets(model, counts.deaths, counts.exposure)
    yield from counts.skip(~fit.converged, "the fit did not converge; check the counts, or try --pool")
    if not fit.converged.any():
        return

    counts, alpha = counts.take(fit.converged), fit.alpha[fit.converged]
    tables = tables_from_rates(counts, ages, model.rates(alpha))
    gradients = offsets.expectancy_gradients(tables, model.basis)
    variance = offsets.variances(gradients, fit.covariance[fit.converged])
    tables = tables.with_errors(np.sqrt(variance))
    if prior is None:
        tables = tables.with_parameters(offset=Profile(by="age", index=KNOTS, values=alpha))
    else:
        own_share = 1 - variance[:, 0] / offsets.variances(gradients[:, :1], prior)[:, 0]
        tables = tables.with_parameters(own_share=own_share).flagged(Flag.MOSTLY_BORROWED, own_share < _LEAST_OWN_SHARE)
    yield with_young_ages(tables, counts.young)


def _covariance(learned: Standard, counts: Counts) -> Floats:
    if "covariance" not in learned.parameters or learned.sex != counts.sex:
        raise CannotCompute(f"the standard {learned.name} is no longer a prior for this sex; use --relearn")
    return learned.parameters["covariance"]


def _on_shared_ages(counts: Counts, standard: StandardRates) -> Counts:
    own = tuple(age for age in counts.ages if age <= OLDEST_OPEN_AGE)
    ages = shared(own, standard.ages)
    if len(ages) < _FEWEST_GROUPS or ages[0] != counts.ages[0]:
        raise CannotCompute(
            f"the age groups of the counts do not match those of the standard {standard.name}; name another --standard"
        )
    only_the_top = ages == own[: len(ages)]
    return counts.regrouped(ages).flagged(Flag.REGROUPED, not only_the_top)


def _single_year_model(groups: Grid, standard: StandardRates) -> tuple[Grid, Model]:
    """Schmertmann's form for grouped counts: a closed group's rate is the plain mean of its years' rates."""
    ages = tuple(age for age in standard.ages if groups[0] <= age <= OLDEST_OPEN_AGE)
    if not is_single_years(ages):
        raise CannotCompute(f"--single-years needs a standard by single years, and {standard.name} has wider groups")
    group_of_age = np.searchsorted(groups, ages, side="right") - 1
    grouping: Floats = (group_of_age == np.arange(len(groups) - 1)[:, None]) / widths(groups)[:, None]
    return ages, Model(standard.log_rates(ages), offsets.basis(ages), PUBLISHED_PENALTY, grouping)
