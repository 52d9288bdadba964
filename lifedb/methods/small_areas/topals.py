"""Life tables for small areas, by TOPALS: under a prior learned from the areas, or against a standard."""

from collections.abc import Iterator

import numpy as np

from lifedb.methods.ax import tables_from_rates
from lifedb.methods.parts.young_ages import with_young_ages
from lifedb.methods.small_areas import offsets
from lifedb.methods.small_areas.offsets import KNOTS, PUBLISHED_PENALTY, Model, Offsets
from lifedb.methods.small_areas.prior import OLDEST_OPEN_AGE, lacks_its_deaths
from lifedb.methods.small_areas.standard_rates import StandardRates, rates_of
from lifedb.methods.spec import Options
from lifedb.values.ages import Floats, Grid, is_single_years, shared, widths
from lifedb.values.batches import Counts
from lifedb.values.errors import CannotCompute, WrongCall
from lifedb.values.flags import Flag
from lifedb.values.life_tables import Z95, LifeTables, Profile, Result
from lifedb.values.standards import Standard

_LEAST_OWN_SHARE = 0.5
_FEWEST_GROUPS = 3
_NOT_CONVERGED = "the fit did not converge; check the counts, or try --pool"


def check(options: Options) -> None:
    if options["single_years"] and options["standard"] is None:
        raise WrongCall("--single-years goes with --standard, which supplies the pattern within each group.")


def topals(
    counts: Counts, *, learned: Standard | None = None, standard: Standard | None = None, single_years: bool = False
) -> Iterator[Result]:
    """Tables on the ages of the counts, up to 100+. A `standard` is bent as published; else the prior is `learned`."""
    counts = counts.regrouped(tuple(age for age in counts.ages if age <= OLDEST_OPEN_AGE) or counts.ages[:1])
    has_people = counts.exposure.sum(axis=1) > 0
    yield from counts.skip(~has_people, "the population is zero at every age")
    if standard is not None:
        yield from _against_standard(counts.take(has_people), rates_of(standard), single_years)
    elif learned is not None:
        yield from _under_prior(counts.take(has_people), learned)
    else:
        raise CannotCompute("there is neither a learned prior nor a --standard")


def _against_standard(counts: Counts, standard: StandardRates, single_years: bool) -> Iterator[Result]:
    has_deaths = counts.deaths.sum(axis=1) > 0
    yield from counts.skip(~has_deaths, "there are no deaths at any age; try --pool, or leave out --standard")
    if not set(counts.ages) <= set(standard.ages) or (single_years and not is_single_years(standard.ages)):
        standard = standard.in_single_years(OLDEST_OPEN_AGE)
    counts = _on_shared_ages(counts.take(has_deaths), standard)
    if single_years:
        ages, model = _single_year_model(counts.ages, standard)
        fit = offsets.fit_offsets(model, counts.deaths[:, :-1], counts.exposure[:, :-1])
        counts = counts.flagged(Flag.SPLIT_GROUPS, not is_single_years(counts.ages)).flagged(Flag.EXTRAPOLATED_OLD_AGES)
    else:
        ages = counts.ages
        model = Model(standard.log_rates(ages), offsets.basis(ages), PUBLISHED_PENALTY)
        fit = offsets.fit_offsets(model, counts.deaths, counts.exposure)
    yield from counts.skip(~fit.converged, _NOT_CONVERGED)
    if fit.converged.any():
        tables, _ = _fitted_tables(counts, ages, model, fit)
        tables = tables.with_parameters(offset=Profile(by="age", index=KNOTS, values=fit.alpha[fit.converged]))
        yield with_young_ages(tables, counts.take(fit.converged).young)


def _under_prior(counts: Counts, learned: Standard) -> Iterator[Result]:
    """With the prior's covariance C, own_share = 1 - h' V h / h' C h at the first age.

    That is the part of the doubt about life expectancy which the area's own deaths removed.
    """
    if "covariance" not in learned.parameters or learned.sex != counts.sex:
        raise CannotCompute(f"the standard {learned.name} is no longer a prior for this sex; use --relearn")
    covariance = learned.parameters["covariance"]
    rates = rates_of(learned)
    # The limits and own_share say how much chance matters here, which a count of deaths does not.
    counts = _on_shared_ages(counts, rates).unflagged(Flag.FEW_DEATHS)
    model = Model(rates.log_rates(counts.ages), offsets.basis(counts.ages), offsets.penalty_of(covariance))
    lacking = lacks_its_deaths(counts, np.exp(model.log_rates))
    yield from counts.skip(lacking, "there are no deaths, though so many people must have had some; load them")
    counts = counts.take(~lacking)
    fit = offsets.fit_offsets(model, counts.deaths, counts.exposure)
    yield from counts.skip(~fit.converged, _NOT_CONVERGED)
    if fit.converged.any():
        tables, gradients = _fitted_tables(counts, counts.ages, model, fit)
        after, before = (offsets.variances(gradients[:, :1], of) for of in (fit.covariance[fit.converged], covariance))
        own_share = 1 - after[:, 0] / before[:, 0]
        tables = tables.with_parameters(own_share=own_share).flagged(Flag.MOSTLY_BORROWED, own_share < _LEAST_OWN_SHARE)
        yield with_young_ages(tables, counts.take(fit.converged).young)


def _fitted_tables(counts: Counts, ages: Grid, model: Model, fit: Offsets) -> tuple[LifeTables, Floats]:
    """The tables of the rows that converged, with standard errors sqrt(h' V h); and the gradients h."""
    tables = tables_from_rates(counts.take(fit.converged), ages, model.rates(fit.alpha[fit.converged]))
    gradients = offsets.expectancy_gradients(tables, model.basis)
    errors = np.sqrt(offsets.variances(gradients, fit.covariance[fit.converged]))
    errors[Z95 * errors >= tables.ex] = np.nan  # a lower limit below zero shows that the normal curve does not suit
    return tables.with_errors(errors), gradients


def _on_shared_ages(counts: Counts, standard: StandardRates) -> Counts:
    ages = shared(counts.ages, standard.ages)
    if len(ages) < _FEWEST_GROUPS or ages[0] != counts.ages[0]:
        raise CannotCompute(
            f"the age groups of the counts do not match those of the standard {standard.name}; name another --standard"
        )
    only_the_top = ages == counts.ages[: len(ages)]
    return counts.regrouped(ages).flagged(Flag.REGROUPED, not only_the_top)


def _single_year_model(groups: Grid, standard: StandardRates) -> tuple[Grid, Model]:
    """Schmertmann's form for grouped counts: a closed group's rate is the plain mean of its years' rates."""
    ages = tuple(age for age in standard.ages if groups[0] <= age <= OLDEST_OPEN_AGE)
    group_of_age = np.searchsorted(groups, ages, side="right") - 1
    grouping: Floats = (group_of_age == np.arange(len(groups) - 1)[:, None]) / widths(groups)[:, None]
    return ages, Model(standard.log_rates(ages), offsets.basis(ages), PUBLISHED_PENALTY, grouping)
