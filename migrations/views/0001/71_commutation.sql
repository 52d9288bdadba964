-- Commutation columns of a single-year table. Dx and dx are one name to PostgreSQL, hence d_x.
-- It reads a public view with the caller's own rights.
CREATE FUNCTION lifedb.commutation(table_id bigint, interest double precision)
RETURNS TABLE (
    age integer,
    lx double precision,
    d_x double precision,
    n_x double precision,
    c_x double precision,
    m_x double precision,
    annuity_due double precision,
    insurance double precision
)
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE ROWS 111
AS $$
#variable_conflict use_column
DECLARE
    v double precision;
    open_q double precision;
    wide_group text;
BEGIN
    IF NOT (interest > -0.5 AND interest < 1) THEN
        RAISE invalid_parameter_value USING
            MESSAGE = format('interest is a yearly rate above -0.5 and below 1, not %s. Write 4%% as 0.04.', interest);
    END IF;
    v := 1 / (1 + interest);

    -- In the open group, the constant yearly probability of dying that gives the table's life expectancy there.
    SELECT
        least(1 / (max(t.ex) FILTER (WHERE t.age_width IS NULL) + 0.5), CASE WHEN count(*) > 0 THEN 1 END),
        (array_agg(t.age_group ORDER BY t.age) FILTER (WHERE t.age_width > 1))[1]
    INTO open_q, wide_group
    FROM lifedb.life_table_versions t
    WHERE t.table_id = commutation.table_id;

    IF open_q IS NULL THEN
        RAISE invalid_parameter_value USING
            MESSAGE = format('There is no table %s. The view lifedb.summaries gives each table_id.', table_id);
    ELSIF wide_group IS NOT NULL THEN
        RAISE invalid_parameter_value USING MESSAGE = format(
            'Commutation needs single years of age, but table %s has the group %s. '
            'Make a single-year table with `lifedb compute pclm` or `lifedb compute single-years`.',
            table_id, wide_group
        );
    ELSIF v * (1 - open_q) >= 1 THEN
        RAISE invalid_parameter_value USING MESSAGE = format(
            'At interest %s an annuity in the open group of table %s has no finite value. '
            'Extend the table with --close kannisto --extend-to 110.',
            interest, table_id
        );
    END IF;

    RETURN QUERY
    SELECT
        t.age, t.lx, today.d, sum(today.d * year.payments) OVER older, today.d * year.claims,
        sum(today.d * year.claims) OVER older,
        sum(today.d * year.payments) OVER older / today.d,
        sum(today.d * year.claims) OVER older / today.d
    FROM lifedb.life_table_versions t
    CROSS JOIN LATERAL (SELECT t.lx * v ^ t.age AS d) today
    CROSS JOIN LATERAL (
        SELECT
            CASE WHEN t.age_width IS NULL THEN 1 / (1 - v * (1 - open_q)) ELSE 1 END AS payments,
            v * CASE WHEN t.age_width IS NULL THEN open_q / (1 - v * (1 - open_q)) ELSE t.qx END AS claims
    ) year
    WHERE t.table_id = commutation.table_id
    WINDOW older AS (ORDER BY t.age DESC)
    ORDER BY t.age;
END
$$;
