"""From read files to stored schedules, in one transaction.

`loader` matches the places, `new_versions` stores what is new or revised, `estimated_exposures` turns dated counts
into person-years, and the tables that rest on a change are marked stale. `preview` is the same without a database.
"""
