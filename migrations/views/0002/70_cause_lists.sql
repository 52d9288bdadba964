-- Cause lists: ways to group the causes that were loaded.

CREATE VIEW lifedb.cause_lists AS
SELECT cause_list, cause, first_code, last_code, is_built_in FROM lifedb_store.cause_range;

-- A00 is 0, B00 is 100, and Z99 is 2599, as in lifedb/values/icd10.py.
CREATE FUNCTION lifedb_store.code_number(code text) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN 100 * (ascii(code) - ascii('A')) + substr(code, 2)::integer;

-- Each list as runs of codes that leave no gap: where each run starts, and its cause. Codes outside a list's ranges
-- are `other`. The list `loaded` groups nothing, and has no runs. They are worked out once for a query.
CREATE VIEW lifedb_store.cause_list_runs AS
WITH lists AS MATERIALIZED (
    SELECT cause_list, array_agg(start ORDER BY start) AS starts, array_agg(cause ORDER BY start) AS causes
    FROM (
        SELECT *, lag(cause) OVER (PARTITION BY cause_list ORDER BY start) AS cause_before
        FROM (
            SELECT DISTINCT ON (r.cause_list, edge.start) r.cause_list, edge.start, edge.cause
            FROM lifedb_store.cause_range r
            CROSS JOIN LATERAL (
                VALUES
                    (lifedb_store.code_number(r.first_code), r.cause, true),
                    (lifedb_store.code_number(r.last_code) + 1, 'other', false),
                    (0, 'other', false)
            ) edge (start, cause, opens_range)
            ORDER BY r.cause_list, edge.start, edge.opens_range DESC
        ) edges
    ) runs
    WHERE cause IS DISTINCT FROM cause_before
    GROUP BY cause_list
    UNION ALL
    SELECT 'loaded', NULL, NULL
)
SELECT * FROM lists;

-- The cause of a list that holds all these codes. Null if they straddle two causes, or are not codes at all (-1).
CREATE FUNCTION lifedb_store.cause_in_list(first_code integer, last_code integer, starts integer[], causes text[])
RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE
    WHEN width_bucket(first_code, starts) = width_bucket(last_code, starts) THEN causes[width_bucket(first_code, starts)]
END;

-- R00-R99 without R95, sudden infant death. The whole chapter counts, where it is not split.
CREATE FUNCTION lifedb_store.is_ill_defined(first_code integer, last_code integer) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN first_code >= lifedb_store.code_number('R00') AND last_code <= lifedb_store.code_number('R99')
    AND NOT (first_code = lifedb_store.code_number('R95') AND last_code = first_code);
