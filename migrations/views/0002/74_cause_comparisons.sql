-- Arriaga's (1984) decomposition by age and cause.
--
-- The usual split shares an age's part C out by (m2(i) - m1(i)) / (m2 - m1), which explodes where the two rates are
-- close. Here the weight W is what C / (m2 - m1) would be if the tables had the same ax, and what is left of C goes to
-- the causes by their size:  W (m2(i) - m1(i)) + (C - W (m2 - m1)) (m1(i) + m2(i)) / (m1 + m2).

-- C, W and the two death rates at each age that two tables share, in the order of age. Select from it by both ids.
CREATE FUNCTION lifedb_store.arriaga_terms(from_table bigint, to_table bigint)
RETURNS TABLE (
    age integer, age_width integer, age_group text,
    contribution double precision, weight double precision, from_mx double precision, to_mx double precision
)
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT
        age, age_width, age_group, e0_contribution,
        -survivors * lived.first * lived.second * coalesce((age_width - (ax.first + ax.second) / 2 + to_next_ex) / age_width, 1),
        lifedb_store.flushed(from_qx / nullif(lived.first, 0)), lifedb_store.flushed(to_qx / nullif(lived.second, 0))
    FROM (
        SELECT
            age, age_width, age_group, lifedb_store.flushed(e0_contribution) AS e0_contribution,
            lifedb_store.flushed(from_qx) AS from_qx, lifedb_store.flushed(to_qx) AS to_qx, from_ex, to_ex,
            lead(from_ex, 1, 0) OVER by_age AS from_next_ex, lead(to_ex, 1, 0) OVER by_age AS to_next_ex,
            from_lx / nullif(first_value(from_lx) OVER by_age, 0) AS survivors
        FROM lifedb_store.table_differences
        WHERE from_table_id = from_table AND to_table_id = to_table
        WINDOW by_age AS (ORDER BY age)
    ) d
    -- The years lived in the group by one who enters it. They hold for joined groups too, which have no stored ax.
    CROSS JOIN LATERAL (
        SELECT
            lifedb_store.flushed(from_ex - (1 - from_qx) * from_next_ex) AS first,
            lifedb_store.flushed(to_ex - (1 - to_qx) * to_next_ex) AS second
    ) lived
    CROSS JOIN LATERAL (
        SELECT
            CASE WHEN from_qx > 1e-9 THEN (lived.first - age_width * (1 - from_qx)) / from_qx ELSE age_width / 2.0 END AS first,
            CASE WHEN to_qx > 1e-9 THEN (lived.second - age_width * (1 - to_qx)) / to_qx ELSE age_width / 2.0 END AS second
    ) ax
    ORDER BY age;
END;

-- The causes of a table's population in a list, with their shares at some ages and of all deaths.
CREATE FUNCTION lifedb_store.table_causes(table_id bigint, wanted integer[], starts integer[], causes text[])
RETURNS TABLE (cause text, shares double precision[], share double precision, caution text)
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT
        c.cause, lifedb_store.shares_at(c.deaths, t.totals, t.ages, wanted),
        c.all_ages / nullif(sum(c.all_ages) OVER (), 0),
        nullif(concat_ws(
            ' ', CASE WHEN wanted[1] < t.ages[1] THEN format('The causes start only at age %s.', t.ages[1]) END, c.caution, t.caution
        ), '')
    FROM lifedb_store.life_table own,
        lifedb_store.cause_totals(own.population_id) t,
        lifedb_store.causes_in_list(t.schedule_ids, t.ages, t.remainder, t.remainder_share, starts, causes) c
    WHERE own.id = table_id AND ('cause_deleted' = ANY (own.flags)) IS NOT TRUE;
END;

-- No rows unless the list can place the causes of both tables. A cause that only one of them has is zero in the other.
CREATE FUNCTION lifedb_store.cause_differences(from_table bigint, to_table bigint, starts integer[], causes text[])
RETURNS TABLE (
    cause text, age integer, age_width integer, age_group text,
    from_mx double precision, to_mx double precision, e0_contribution double precision, caution text
)
LANGUAGE sql STABLE PARALLEL SAFE ROWS 400 SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET jit = off
BEGIN ATOMIC
    WITH terms AS MATERIALIZED (
        SELECT *, (row_number() OVER (ORDER BY age))::integer AS i FROM lifedb_store.arriaga_terms(from_table, to_table)
    ), paired AS MATERIALIZED (
        SELECT
            coalesce(a.cause, b.cause) AS cause, a.shares AS from_shares, b.shares AS to_shares,
            a.share AS from_share, b.share AS to_share,
            CASE
                WHEN a.caution = b.caution THEN a.caution
                ELSE nullif(concat_ws(' ', 'First table: ' || a.caution, 'Second table: ' || b.caution), '')
            END AS caution
        FROM lifedb_store.table_causes(from_table, ARRAY(SELECT age FROM terms ORDER BY i), starts, causes) a
        FULL JOIN lifedb_store.table_causes(to_table, ARRAY(SELECT age FROM terms ORDER BY i), starts, causes) b USING (cause)
    ), pair AS MATERIALIZED (
        SELECT nullif(concat_ws(
            ' ',
            -- A new cause is no artefact, but causes that go while others come are, and so is a remainder that moves.
            CASE WHEN
                sum(from_share) FILTER (WHERE to_shares IS NULL) > 0.05 AND sum(to_share) FILTER (WHERE from_shares IS NULL) > 0.05
                OR abs(sum(coalesce(to_share, 0) - coalesce(from_share, 0)) FILTER (WHERE cause = 'other')) > 0.05 AND starts IS NULL
            THEN 'The two sides do not list the same causes, so a change may be one of coding. Try another cause list.' END,
            (
                SELECT caution FROM lifedb_store.judged_differences
                WHERE from_table_id = from_table AND to_table_id = to_table
                ORDER BY age
                LIMIT 1
            )
        ), '') AS caution
        FROM paired
        HAVING count(from_shares) > 0 AND count(to_shares) > 0
    )
    SELECT
        c.cause, t.age, t.age_width, t.age_group, rate.first, rate.second,
        t.weight * (rate.second - rate.first) + CASE
            WHEN t.from_mx + t.to_mx = 0 THEN 0
            ELSE lifedb_store.flushed(t.contribution - t.weight * (t.to_mx - t.from_mx))
                * ((rate.first + rate.second) / (t.from_mx + t.to_mx))
        END,
        nullif(concat_ws(' ', pair.caution, c.caution), '')
    FROM pair, paired c, terms t
    CROSS JOIN LATERAL (
        SELECT
            CASE WHEN c.from_shares IS NULL OR t.from_mx = 0 THEN 0 ELSE lifedb_store.flushed(t.from_mx * c.from_shares[t.i]) END AS first,
            CASE WHEN c.to_shares IS NULL OR t.to_mx = 0 THEN 0 ELSE lifedb_store.flushed(t.to_mx * c.to_shares[t.i]) END AS second
    ) rate
    ORDER BY t.age, c.cause;
END;

CREATE VIEW lifedb.cause_comparisons AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period AS from_period, other.period AS to_period,
    k.first_year AS from_first_year, k.last_year AS from_last_year,
    other.first_year AS to_first_year, other.last_year AS to_last_year,
    k.table_id AS from_table_id, other.table_id AS to_table_id,
    l.cause_list, d.*
FROM lifedb_store.tables_near_causes k
CROSS JOIN LATERAL (
    SELECT * FROM lifedb_store.tables_near_causes
    WHERE place_id = k.place_id AND sex = k.sex AND population_id <> k.population_id
) other
CROSS JOIN lifedb_store.cause_list_runs l
CROSS JOIN LATERAL lifedb_store.cause_differences(k.table_id, other.table_id, l.starts, l.causes) d;

CREATE FUNCTION lifedb.compare_causes(from_table_id bigint, to_table_id bigint, cause_list text DEFAULT 'loaded')
RETURNS SETOF lifedb.cause_comparisons
LANGUAGE sql STABLE STRICT PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp ROWS 400
BEGIN ATOMIC
    SELECT
        CASE WHEN a.dataset = b.dataset THEN a.dataset END,
        CASE WHEN a.country = b.country THEN a.country END,
        CASE WHEN a.place = b.place THEN a.place END,
        CASE WHEN a.place_code = b.place_code THEN a.place_code END,
        CASE WHEN a.place_level = b.place_level THEN a.place_level END,
        CASE WHEN a.sex = b.sex THEN a.sex END,
        a.period, b.period, a.first_year, a.last_year, b.first_year, b.last_year, a.table_id, b.table_id,
        l.cause_list, d.*
    FROM (SELECT * FROM lifedb_store.keyed_tables WHERE table_id = compare_causes.from_table_id OFFSET 0) a,
        (SELECT * FROM lifedb_store.keyed_tables WHERE table_id = compare_causes.to_table_id OFFSET 0) b,
        lifedb_store.cause_list_runs l,
        lifedb_store.cause_differences(a.table_id, b.table_id, l.starts, l.causes) d
    WHERE l.cause_list = compare_causes.cause_list
    ORDER BY d.age, d.cause;
END;
