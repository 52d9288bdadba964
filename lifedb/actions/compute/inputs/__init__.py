"""The kinds of input that a method can take, a class each.

A kind says which populations it applies to, picks their stored inputs, and turns those into the batch that the
method gets. To add one, subclass `InputKind` in a new module and list it here. A method names it in `needs`.
"""

from lifedb.actions.compute.inputs.censuses import CensusesInput
from lifedb.actions.compute.inputs.counts import CountsInput
from lifedb.actions.compute.inputs.counts_or_rates import CountsOrRates
from lifedb.actions.compute.inputs.given import GivenInput
from lifedb.actions.compute.inputs.history import BothSexesHistory, CountsHistory, TableHistory
from lifedb.actions.compute.inputs.kind import InputKind
from lifedb.actions.compute.inputs.options_alone import OptionsAlone
from lifedb.actions.compute.inputs.source_table import TableInput
from lifedb.actions.compute.inputs.table_and_causes import TableAndCausesInput
from lifedb.actions.compute.inputs.table_or_part import TableOrPart
from lifedb.actions.compute.recipe import Recipe

INPUT_KINDS: dict[str, InputKind] = {
    "counts": CountsInput(),
    "both sexes": CountsInput(with_each_sex=True),
    "counts or rates": CountsOrRates(),
    "censuses": CensusesInput(),
    "given": GivenInput(),
    "table": TableInput(),
    "table and causes": TableAndCausesInput(),
    "table or part": TableOrPart(),
    "counts history": CountsHistory(),
    "both sexes history": BothSexesHistory(),
    "table history": TableHistory(),
    "nothing": OptionsAlone(),
}


def kind_of(recipe: Recipe) -> InputKind:
    return INPUT_KINDS[recipe.needs]
