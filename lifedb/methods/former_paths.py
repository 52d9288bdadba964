"""Where the formula modules of the first release are now. Their old import paths keep working."""

import sys
from importlib import import_module

MOVED = {
    "classic.abridged": "abridged.groups",
    "classic.beers": "ungrouping.beers",
    "classic.brass": "models.brass",
    "classic.brass_projection": "projections.brass_projection",
    "classic.charlier": "graduation.charlier",
    "classic.charlier_search": "graduation.charlier_search",
    "classic.charlier_split": "graduation.charlier_split",
    "classic.conversions": "parts.conversions",
    "classic.crude": "graduation.crude",
    "classic.graduation": "graduation.from_curve",
    "classic.greville": "abridged.greville",
    "classic.interpolation": "parts.interpolation",
    "classic.laws": "graduation.makeham_laws",
    "classic.lazarus": "graduation.lazarus",
    "classic.logit": "models.logit",
    "classic.makeham": "graduation.makeham",
    "classic.models": "parts.fitted_models",
    "classic.option_rows": "parts.option_rows",
    "classic.person_years": "abridged.person_years",
    "classic.reed_merrell": "abridged.reed_merrell",
    "classic.series": "graduation.charlier_series",
    "classic.six_conditions": "models.six_conditions",
    "modern.curves": "graduation.law_curves",
    "modern.families": "models.families",
    "modern.forecast": "projections.lee_carter",
    "modern.graduating": "graduation.from_rates",
    "modern.infants": "ungrouping.infants",
    "modern.laws": "graduation.laws",
    "modern.lee_carter": "projections.lee_carter_fit",
    "modern.model": "models.un_model",
    "modern.old_ages": "parts.old_ages",
    "modern.penalised": "parts.penalised_poisson",
    "modern.search": "parts.least_squares",
    "modern.smoothing": "graduation.whittaker",
    "modern.splitting": "ungrouping.splitting",
    "modern.un_patterns": "models.un_patterns",
    "modern.ungrouping": "ungrouping.pclm",
    "modern.whittaker": "parts.smoother",
}


def offer_former_paths(package: str) -> None:
    """Make `lifedb.methods.classic` or `.modern` hold the modules that it held then."""
    for former, present in MOVED.items():
        parent, name = f"lifedb.methods.{former}".rsplit(".", 1)
        if parent == package:
            module = import_module(f"lifedb.methods.{present}")
            sys.modules[f"{package}.{name}"] = module
            setattr(sys.modules[package], name, module)
