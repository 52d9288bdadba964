-- Commutation columns, of period tables and of cohorts. Dx and dx are one name to PostgreSQL, hence d_x.

-- From columns by single years, the last age open. With a `problem`, it raises that instead.
CREATE FUNCTION lifedb_store.commutation_columns(
    problem text, first_age integer, survivors double precision[], qx double precision[], open_ex double precision,
    interest double precision
)
RETURNS TABLE (
    age integer, lx double precision, d_x double precision, n_x double precision, c_x double precision,
    m_x double precision, annuity_due double precision, insurance double precision
)
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE ROWS 111
AS $$
DECLARE
    v double precision;
    -- In the open group, the constant yearly probability of dying that gives the life expectancy there.
    open_q double precision := least(1 / (open_ex + 0.5), 1);
BEGIN
    IF NOT (interest > -0.5 AND interest < 1) THEN
        RAISE invalid_parameter_value USING
            MESSAGE = format('interest is a yearly rate above -0.5 and below 1, not %s. Write 4%% as 0.04.', interest);
    ELSIF problem IS NOT NULL THEN
        RAISE invalid_parameter_value USING MESSAGE = problem;
    END IF;
    v := 1 / (1 + interest);
    IF v * (1 - open_q) >= 1 THEN
        RAISE invalid_parameter_value USING MESSAGE = format(
            'At interest %s an annuity in the open group has no finite value. '
            'Extend the table with --close kannisto --extend-to 110.',
            interest
        );
    END IF;

    RETURN QUERY
    SELECT
        today.age, t.alive, today.d, sum(today.d * year.payments) OVER older, today.d * year.claims,
        sum(today.d * year.claims) OVER older,
        sum(today.d * year.payments) OVER older / today.d,
        sum(today.d * year.claims) OVER older / today.d
    FROM unnest(survivors, qx) WITH ORDINALITY t (alive, q, position)
    CROSS JOIN LATERAL (
        SELECT
            first_age + t.position::integer - 1 AS age, t.alive * v ^ (first_age + t.position - 1) AS d,
            t.position = cardinality(qx) AS is_open
    ) today
    CROSS JOIN LATERAL (
        SELECT
            CASE WHEN today.is_open THEN 1 / (1 - v * (1 - open_q)) ELSE 1 END AS payments,
            v * CASE WHEN today.is_open THEN open_q / (1 - v * (1 - open_q)) ELSE t.q END AS claims
    ) year
    WINDOW older AS (ORDER BY t.position DESC)
    ORDER BY t.position;
END
$$;

-- Both functions read public views with the caller's own rights.
CREATE OR REPLACE FUNCTION lifedb.commutation(table_id bigint, interest double precision)
RETURNS TABLE (
    age integer, lx double precision, d_x double precision, n_x double precision, c_x double precision,
    m_x double precision, annuity_due double precision, insurance double precision
)
LANGUAGE sql STABLE STRICT PARALLEL SAFE ROWS 111
BEGIN ATOMIC
    SELECT c.*
    FROM (
        SELECT
            min(t.age) AS first_age, array_agg(t.lx ORDER BY t.age) AS lx, array_agg(t.qx ORDER BY t.age) AS qx,
            max(t.ex) FILTER (WHERE t.age_width IS NULL) AS open_ex,
            (array_agg(t.age_group ORDER BY t.age) FILTER (WHERE t.age_width > 1))[1] AS wide_group
        FROM lifedb.life_table_versions t
        WHERE t.table_id = commutation.table_id
    ) t
    CROSS JOIN LATERAL lifedb_store.commutation_columns(
        CASE
            WHEN t.first_age IS NULL
                THEN format('There is no table %s. The view lifedb.summaries gives each table_id.', table_id)
            WHEN t.wide_group IS NOT NULL THEN format(
                'Commutation needs single years of age, but table %s has the group %s. '
                'Make a single-year table with `lifedb compute pclm` or `lifedb compute single-years`.',
                table_id, t.wide_group
            )
        END,
        t.first_age, t.lx, t.qx, t.open_ex, interest
    ) c;
END;

CREATE FUNCTION lifedb.cohort_commutation(
    dataset text, place text, sex text, birth_year integer, interest double precision
)
RETURNS TABLE (
    age integer, lx double precision, d_x double precision, n_x double precision, c_x double precision,
    m_x double precision, annuity_due double precision, insurance double precision
)
LANGUAGE sql STABLE STRICT PARALLEL SAFE ROWS 111
BEGIN ATOMIC
    SELECT c.*
    FROM (
        SELECT
            min(t.age) AS first_age, array_agg(t.lx ORDER BY t.age) AS lx, array_agg(t.qx ORDER BY t.age) AS qx,
            max(t.ex) FILTER (WHERE t.age_width IS NULL) AS open_ex, count(*) > count(DISTINCT t.age) AS is_several
        FROM lifedb.cohort_life_tables t
        WHERE t.dataset = cohort_commutation.dataset AND cohort_commutation.place IN (t.place, t.place_code)
          AND t.sex = cohort_commutation.sex AND t.birth_year = cohort_commutation.birth_year
    ) t
    CROSS JOIN LATERAL lifedb_store.commutation_columns(
        CASE
            WHEN t.is_several THEN format('Several places are called %s. Name this one by its code.', place)
            WHEN t.open_ex IS NULL THEN coalesce(
                (
                    SELECT min(s.caution) FROM lifedb.cohort_summaries s
                    WHERE s.dataset = cohort_commutation.dataset AND cohort_commutation.place IN (s.place, s.place_code)
                      AND s.sex = cohort_commutation.sex AND s.birth_year = cohort_commutation.birth_year
                ),
                format(
                    'There is no cohort %s, %s, born in %s in the dataset %s. The view lifedb.cohort_summaries lists them.',
                    place, sex, birth_year, dataset
                )
            )
        END,
        t.first_age, t.lx, t.qx, t.open_ex, interest
    ) c;
END;
