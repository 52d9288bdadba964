-- Directly standardised rates by cause. They add up to standardised_rates, where the causes have the ages of the deaths.

-- What one death adds to the rate per 100000, in each group of `ages`, and why no rate can be given, if none can.
-- It is null in the groups that the standard does not cover.
CREATE FUNCTION lifedb_store.rate_per_death(
    ages integer[], exposure double precision[], exposure_ages integer[], exposure_scale double precision,
    weight double precision[], standard_ages integer[], end_age integer
) RETURNS TABLE (per_death double precision[], withheld text)
LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC
    WITH groups AS (
        SELECT
            g.age, g.width, g.a_from, g.a_to,
            lifedb_store.flushed(lifedb_store.sum_between(exposure, g.b_from, g.b_to)) * exposure_scale AS exposure,
            lifedb_store.flushed(lifedb_store.sum_between(weight, g.c_from, g.c_to)) AS weight
        FROM lifedb_store.shared_groups(ages, exposure_ages, standard_ages) g
        WHERE g.age IS DISTINCT FROM end_age
    )
    SELECT by_age.*, (
        SELECT CASE
            WHEN count(*) < least(cardinality(standard_ages) - num_nonnulls(end_age), 2)
                THEN 'the counts and the standard share too few ages'
            WHEN min(age) > standard_ages[1] THEN 'the counts do not start at the first age of the standard'
            WHEN end_age IS NOT NULL AND bool_or(width IS NULL) THEN 'no group of the counts ends where the standard does'
            WHEN count(g.exposure) < count(*) THEN 'a count is missing'
            WHEN bool_or(g.exposure = 0 AND g.weight > 0) THEN 'an age group has no population'
        END
        FROM groups g
    )
    FROM (
        SELECT array_agg(per_death ORDER BY i)
        FROM generate_series(1, cardinality(ages)) i
        LEFT JOIN (
            SELECT
                generate_series(a_from, a_to) AS i,
                coalesce(lifedb_store.flushed(100000 * g.weight / nullif(sum(g.weight) OVER (), 0) / nullif(g.exposure, 0)), 0) AS per_death
            FROM groups g
        ) covered USING (i)
    ) by_age;
END;

-- The deaths at the standard's ages, their rate and its variance. All are null if one of those counts is.
CREATE FUNCTION lifedb_store.standardised_sums(
    counts double precision[], per_death double precision[],
    OUT deaths double precision, OUT rate double precision, OUT variance double precision
)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
AS $$
BEGIN
    deaths := 0;
    rate := 0;
    variance := 0;
    FOR i IN 1..cardinality(per_death) LOOP
        CONTINUE WHEN per_death[i] IS NULL;
        deaths := deaths + counts[i];
        rate := rate + counts[i] * per_death[i];
        variance := variance + counts[i] * per_death[i] * per_death[i];
    END LOOP;
END
$$;

CREATE VIEW lifedb.cause_rates AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    t.cause_list, t.cause, t.standard, t.standard_sex, t.standard_version, t.deaths,
    CASE WHEN t.withheld IS NULL THEN t.rate END AS rate,
    -- Dobson and others (1991), as in standardised_rates.
    CASE WHEN t.withheld IS NULL THEN
        greatest(t.rate + sqrt(t.variance / t.deaths) * (lifedb_store.count_lower(t.deaths) - t.deaths), 0)
    END AS rate_lower,
    CASE WHEN t.withheld IS NULL THEN
        t.rate + sqrt(t.variance / t.deaths) * (lifedb_store.count_upper(t.deaths) - t.deaths)
    END AS rate_upper,
    t.withheld,
    nullif(concat_ws(' ', t.caution, k.caution), '') AS caution
FROM lifedb_store.populations_with_causes k
CROSS JOIN LATERAL (
    -- The weights are worked out once for each standard, and the causes once for each list.
    WITH weights AS MATERIALIZED (
        SELECT
            s.name AS standard, s.sex AS standard_sex, s.version AS standard_version, w.*,
            lifedb_store.spreading(k.totals[:cardinality(k.ages)], k.totals[cardinality(k.totals)]) AS spreading
        FROM (
            SELECT *, lifedb_store.spreading(exposure, unknown_exposure) * exposure_years AS scale
            FROM lifedb_store.deaths_and_exposure
            WHERE population_id = k.population_id
            OFFSET 0
        ) e
        CROSS JOIN (SELECT * FROM lifedb_store.standards_by_sex WHERE served_sex = k.sex AND weight IS NOT NULL OFFSET 0) s
        CROSS JOIN LATERAL lifedb_store.rate_per_death(k.ages, e.exposure, e.exposure_ages, e.scale, s.weight, s.ages, s.end_age) w
    )
    SELECT l.cause_list, c.cause, c.caution, by_standard.*
    FROM lifedb_store.cause_list_runs l
    CROSS JOIN LATERAL lifedb_store.causes_in_list(k.schedule_ids, k.ages, k.remainder, k.remainder_share, l.starts, l.causes) c
    CROSS JOIN LATERAL (
        SELECT
            w.standard, w.standard_sex, w.standard_version, w.spreading * sums.deaths AS deaths,
            w.spreading * sums.rate AS rate, w.spreading * sums.variance AS variance,
            CASE
                WHEN w.withheld IS NOT NULL THEN w.withheld
                WHEN w.spreading * sums.deaths IS NULL THEN 'a count is missing'
                WHEN w.spreading * sums.deaths < 10 THEN 'there are fewer than 10 deaths'
            END AS withheld
        FROM weights w, lifedb_store.standardised_sums(c.deaths, w.per_death) sums
        ORDER BY NULL::integer
    ) by_standard
    ORDER BY NULL::integer
) t;
