"""From stored schedules to stored life tables, in one transaction.

    recipe -> targets -> jobs -> run_jobs -> transaction -> staleness
    what to   for whom   from which   in batches   saved, with     and what follows
    make                 inputs                    their lineage

`commands` starts this for compute, project and refresh. `inputs/` has a class for each kind of input that a method
can take. `verify` plans and runs the same jobs again, and compares.
"""
