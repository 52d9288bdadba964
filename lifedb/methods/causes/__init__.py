"""Tables that take the causes of death apart."""

from lifedb.methods.spec import Method, Option

METHODS = (
    Method(
        name="cause-deleted",
        function="causes.deletion:cause_deleted",
        needs="table and causes",
        purpose="The table as it would be without one cause of death, or with less of it.",
        requires="A table, and the deaths by cause of the same population.",
        avoid="Adding up the gains of several causes. It takes causes as independent, which they are not.",
        reference="Chiang (1968); Preston, Heuveline and Guillot (2001), chapter 4",
        own_options=(
            Option("cause", "text", "The cause: its name in the list, or codes such as C33-C34.", required=True),
            Option("cause_list", "text", "The list that names it; see `lifedb causes list`.", default="loaded"),
            Option("share", "float", "The share of its death rate to take away.", default=1.0, bounds=(0, 1)),
            Option.one_of(
                "open_rate",
                "The death rate within the open group: constant, as in the textbooks, or rising by 10% a year.",
                "constant",
                "gompertz",
            ),
        ),
        example="--place USA --period 2019 --cause Neoplasms --cause-list icd10-chapters",
        changes_level=True,
    ),
)
