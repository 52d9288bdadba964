-- Death rates that no real population has shown. These are the rules of lifedb/methods/assessment/levels.py, which
-- explains their limits; here they judge the counts, so that they need no table. Only problems have a row.

-- The lowest and the highest expected number that could well give these deaths.
CREATE FUNCTION lifedb_store.deaths_at_least(deaths double precision) RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN deaths > 2.25 THEN deaths - 3 * sqrt(deaths) + 2.25 WHEN deaths >= 0 THEN 0 END;

CREATE FUNCTION lifedb_store.deaths_at_most(deaths double precision) RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN deaths + 3 * sqrt(deaths + 1) + 3.25;

-- Whether the first rate is over `ratio` times the second, beyond chance. The first test only saves time.
CREATE FUNCTION lifedb_store.is_far_above(
    deaths double precision, exposure double precision,
    other_deaths double precision, other_exposure double precision, ratio double precision
) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN deaths * other_exposure > ratio * other_deaths * exposure AND exposure > 0
    AND lifedb_store.deaths_at_least(deaths) * other_exposure > ratio * lifedb_store.deaths_at_most(other_deaths) * exposure;

-- Deaths per 10,000 at 0, 1-4, 5-9, ..., 100+ in the longest-lived large populations.
CREATE FUNCTION lifedb_store.record_rates(sex text) RETURNS double precision[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE sex
    WHEN 'female' THEN '{17,1.5,0.6,0.7,1.5,2.2,2.5,3.1,4.4,6.9,11,17,24,34,53,84,150,296,610,1233,2248,3827}'
    WHEN 'male' THEN '{30,1.3,0.7,0.9,3.3,4.6,5.3,6,8.2,12,19,30,47,74,116,187,315,551,1002,1752,2878,4431}'
    ELSE '{18,1.5,0.7,0.8,2.1,3.5,3.7,4.5,6,9.1,15,24,36,56,90,141,233,415,772,1407,2383,3921}'::double precision[]
END;

CREATE FUNCTION lifedb_store.record_position(age integer) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN age = 0 THEN 1 ELSE least(age / 5 + 2, 22) END;

CREATE FUNCTION lifedb_store.highest_rate(age double precision) RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN 1.6 * exp(-0.9 * age) + 0.1 + 0.003 * exp(0.065 * age);

-- A population's deaths and person-years, on the ages that the two share.
CREATE VIEW lifedb_store.counts_on_shared_ages AS
SELECT
    c.population_id, shared.ages, c.exposure_years::double precision AS years,
    lifedb_store.regrouped(c.deaths, c.death_ages, shared.ages) AS deaths,
    lifedb_store.regrouped(c.exposure, c.exposure_ages, shared.ages) AS exposure,
    (SELECT lifedb_store.record_rates(sex) FROM lifedb_store.population WHERE id = c.population_id) AS record
FROM lifedb_store.deaths_and_exposure c
CROSS JOIN LATERAL (SELECT lifedb_store.shared_ages(c.death_ages, c.exposure_ages) AS ages OFFSET 0) shared;

-- One pass over each population's age groups. It is much of the cost of data_quality, so each test starts with a
-- cheap one that nearly all groups fail.
CREATE VIEW lifedb_store.level_totals AS
SELECT
    c.population_id, c.ages, c.deaths, c.exposure, c.years, totals.closed_deaths, totals.fewest,
    CASE WHEN totals.is_widely_high THEN c.years * (
        SELECT sum(lifedb_store.flushed(e) * lifedb_store.highest_rate((age + next_age) * 0.5::double precision))
        FROM unnest(c.exposure, c.ages, c.ages[2:]) groups (e, age, next_age)
    ) END AS most,
    totals.is_widely_high, totals.odd_age
FROM (SELECT * FROM lifedb_store.counts_on_shared_ages ORDER BY NULL::integer) c
CROSS JOIN LATERAL (
    SELECT
        sum(d) FILTER (WHERE next_age IS NOT NULL AND e > 0) AS closed_deaths,
        sum(e * CASE
            WHEN next_age = age + 1 THEN c.record[lifedb_store.record_position(age)]
            ELSE sqrt(c.record[lifedb_store.record_position(age)] * c.record[lifedb_store.record_position(next_age - 1)])
        END) FILTER (WHERE next_age IS NOT NULL) * c.years / 10000 AS fewest,
        3 * count(*) FILTER (WHERE
            d > 0.1 * e AND e > 0 AND d > e * c.years * lifedb_store.highest_rate((age + next_age) * 0.5::double precision)
        ) > cardinality(c.ages) - 1 AS is_widely_high,
        min(age) FILTER (WHERE
            d > 0.1 * e AND age > 0 AND e > 0 AND lifedb_store.deaths_at_least(d)
                > e * c.years * lifedb_store.highest_rate(coalesce((age + next_age) * 0.5::double precision, age + 5))
            OR d * e_after > 2.5 * d_after * e AND lifedb_store.is_far_above(d, e, d_after, e_after, peak)
                AND lifedb_store.is_far_above(d, e, d_before, e_before, peak)
            OR d_after * e > 2.5 * d * e_after AND lifedb_store.is_far_above(d_after, e_after, d, e, trough)
                AND lifedb_store.is_far_above(d_before, e_before, d, e, trough)
        ) AS odd_age
    FROM (
        SELECT
            i, age, c.ages[i + 1] AS next_age,
            lifedb_store.flushed(c.deaths[i]) AS d, lifedb_store.flushed(c.exposure[i]) AS e,
            lifedb_store.flushed(c.deaths[i + 1]) AS d_after, lifedb_store.flushed(c.exposure[i + 1]) AS e_after
        FROM (SELECT age, i::integer FROM unnest(c.ages) WITH ORDINALITY walked (age, i)) positions
        OFFSET 0
    ) groups
    CROSS JOIN LATERAL (
        SELECT
            lifedb_store.flushed(c.deaths[i - 1]) AS d_before, lifedb_store.flushed(c.exposure[i - 1]) AS e_before,
            CASE WHEN next_age = age + 1 THEN 4 WHEN age < 15 THEN 3 WHEN age < 40 THEN 4 ELSE 2.5::double precision END AS peak,
            CASE WHEN next_age = age + 1 THEN 4 WHEN age < 15 THEN 6 ELSE 2.5::double precision END AS trough
    ) seldom_needed
    HAVING array_position(c.deaths || c.exposure, NULL) IS NULL
) totals;

CREATE VIEW lifedb_store.level_findings AS
SELECT t.population_id, f.indicator, 'death rates'::text AS subject, f.ages, f.value, true AS is_problem, f.finding
FROM lifedb_store.level_totals t
CROSS JOIN LATERAL (
    SELECT
        t.closed_deaths > 0 AND lifedb_store.deaths_at_most(t.closed_deaths)
            < t.fewest * CASE WHEN t.ages[1] >= 15 THEN 0.5 ELSE 0.75 END AS is_low,
        t.is_widely_high AND greatest(lifedb_store.deaths_at_least(t.closed_deaths), t.closed_deaths / 3) > t.most AS is_high
) level
CROSS JOIN LATERAL (
    SELECT
        'level' AS indicator, t.ages[1] || '+' AS ages, t.closed_deaths / t.fewest AS value,
        CASE WHEN level.is_low THEN format(
            'There are too few deaths, %s%% of those at the lowest rates on record: '
            'they may be in thousands, or cover less time or fewer people than the population does.',
            lifedb_store.rounded(100 * t.closed_deaths / t.fewest, 1)
        ) ELSE format(
            'There are too many deaths, %s times those at the highest rates on record: '
            'the population may be in thousands, or deaths and population swapped.',
            lifedb_store.rounded(t.closed_deaths / t.most, 1)
        ) END AS finding
    WHERE level.is_low OR level.is_high
    UNION ALL
    SELECT
        'infant_rate', '0', d / e,
        format(
            'Infants die at %s per 1,000, %s any real population with such a rate at 1-4. '
            'Deaths may be missing, or counted at the wrong one of the two ages.',
            lifedb_store.rounded(1000 * d / e, 2), CASE WHEN infants.is_low THEN 'below' ELSE 'above' END
        )
    FROM (
        SELECT
            lifedb_store.flushed(t.deaths[1]) AS d, nullif(lifedb_store.flushed(t.exposure[1]), 0) * t.years AS e,
            lifedb_store.flushed(lifedb_store.sum_between(t.deaths, 2, array_position(t.ages, 5) - 1)) AS child_d,
            lifedb_store.flushed(lifedb_store.sum_between(t.exposure, 2, array_position(t.ages, 5) - 1)) * t.years AS child_e
        OFFSET 0
    ) young
    CROSS JOIN LATERAL (
        SELECT
            lifedb_store.deaths_at_most(d) < 0.001 * e AND 0 < ANY (t.deaths)
                OR lifedb_store.is_far_above(child_d, child_e, d, e, 1 / 1.5) AS is_low,
            lifedb_store.deaths_at_least(d) > e * lifedb_store.highest_rate(0.5)
                OR lifedb_store.is_far_above(d, e, child_d, child_e, 70) AS is_high
    ) infants
    WHERE t.ages[1] = 0 AND t.ages[2] = 1 AND (infants.is_low OR infants.is_high)
      AND (level.is_low OR level.is_high) IS NOT TRUE
    UNION ALL
    SELECT
        'age_group_rate', label, rate,
        format(
            'The death rate at %s, %s, is far out of line for that age: a digit may have slipped.',
            label, lifedb_store.rounded(rate, 5)
        )
    FROM array_position(t.ages, t.odd_age) odd
    CROSS JOIN LATERAL (
        SELECT
            lifedb_store.age_label(t.odd_age, t.ages[odd + 1]) AS label,
            lifedb_store.flushed(t.deaths[odd]) / nullif(lifedb_store.flushed(t.exposure[odd]) * t.years, 0) AS rate
    ) found
    WHERE t.odd_age IS NOT NULL AND (level.is_low OR level.is_high) IS NOT TRUE
) f;
