-- Checks that set one set of counts against another: deaths against people, and males against females.
-- A limit is widened where counts are small enough for chance to cross it. Select from each by population_id.

CREATE OR REPLACE VIEW lifedb_store.checked_rates AS
SELECT population_id, deaths, death_ages, exposure, exposure_ages, exposure_years AS years
FROM lifedb_store.deaths_and_exposure;

CREATE OR REPLACE VIEW lifedb_store.sex_ratio_findings AS
SELECT
    pair.population_id, rule.indicator, 'population' AS subject, rule.ages, r.ratio AS value, judged.is_problem,
    format(
        'There are %s males per 100 females %s; %s to %s is usual.%s',
        lifedb_store.rounded(r.ratio, 0), rule.words, rule.low, rule.high,
        CASE WHEN judged.is_problem THEN ' Unless the place is known for it, one sex is miscounted or mislabelled.' END
    ) AS finding
FROM lifedb_store.sex_pairs pair
CROSS JOIN LATERAL (
    SELECT * FROM lifedb_store.checked_counts WHERE population_id = pair.population_id AND subject = 'population' OFFSET 0
) m
CROSS JOIN LATERAL (
    SELECT * FROM lifedb_store.checked_counts WHERE population_id = pair.female_id AND subject = 'population' AND kind = m.kind OFFSET 0
) f
CROSS JOIN (
    VALUES ('child_sex_ratio', '0-4', 'under 5', 5, 97, 112), ('sex_ratio', '0+', 'over all ages', NULL, 80, 120)
) rule (indicator, ages, words, below, low, high)
CROSS JOIN LATERAL (
    SELECT 100 * males / females AS ratio, 3 * sqrt(2 / least(greatest(males, 1), females)) AS chance
    FROM
        lifedb_store.count_at_ages(m.count, m.ages, 0, rule.below) males,
        lifedb_store.count_at_ages(f.count, f.ages, 0, rule.below) females
    WHERE males IS NOT NULL AND females >= 1
    OFFSET 0  -- sum once, not at each use
) r
CROSS JOIN LATERAL (
    SELECT r.ratio NOT BETWEEN least(rule.low, 100 * (1 - r.chance)) AND greatest(rule.high, 105 * (1 + r.chance))
        AS is_problem
) judged;

CREATE OR REPLACE VIEW lifedb_store.mortality_sex_ratio_findings AS
SELECT
    pair.population_id, 'mortality_sex_ratio' AS indicator, 'death rates' AS subject, '15-64' AS ages,
    r.ratio AS value, judged.is_problem,
    format(
        'At ages 15-64 men die at %s times the rate of women; 1 to 4 is usual.%s',
        lifedb_store.rounded(r.ratio, 2),
        CASE
            WHEN judged.is_problem AND r.ratio < 1 THEN ' Check that the sexes are not swapped.'
            WHEN judged.is_problem THEN ' Unless there was a war, women''s deaths may be under-registered.'
        END
    ) AS finding
FROM lifedb_store.sex_pairs pair
CROSS JOIN LATERAL (SELECT * FROM lifedb_store.checked_rates WHERE population_id = pair.population_id OFFSET 0) m
CROSS JOIN LATERAL (SELECT * FROM lifedb_store.checked_rates WHERE population_id = pair.female_id OFFSET 0) f
CROSS JOIN LATERAL (
    SELECT
        male_deaths / (males * m.years) / (female_deaths / (females * f.years)) AS ratio,
        exp(3 * sqrt(1 / male_deaths + 1 / female_deaths)) AS chance
    FROM
        lifedb_store.count_at_ages(m.deaths, m.death_ages, 15, 65) male_deaths,
        lifedb_store.count_at_ages(f.deaths, f.death_ages, 15, 65) female_deaths,
        lifedb_store.count_at_ages(m.exposure, m.exposure_ages, 15, 65) males,
        lifedb_store.count_at_ages(f.exposure, f.exposure_ages, 15, 65) females
    WHERE male_deaths >= 1 AND female_deaths >= 1 AND males >= 1 AND females >= 1
    OFFSET 0
) r
CROSS JOIN LATERAL (SELECT r.ratio NOT BETWEEN least(0.9, 1 / r.chance) AND 4 * r.chance AS is_problem) judged;

-- Among neighbouring bands from age 60 on, the pair whose rate falls most surely, or rises least.
CREATE OR REPLACE VIEW lifedb_store.old_age_findings AS
SELECT
    c.population_id, 'old_age_rise' AS indicator, 'death rates' AS subject, worst.ages, worst.ratio AS value,
    worst.score < -3 AS is_problem,
    format(
        'The death rate at %s is %s times that at %s%s',
        worst.ages, lifedb_store.rounded(worst.ratio, 2), worst.younger,
        CASE
            WHEN worst.score < -3 THEN '. Rates that fall at old ages point to overstated ages or missing deaths. '
                || 'Try an earlier --open-age with --close calibrated.'
            WHEN worst.ratio < 1 THEN ', a fall that may be chance.'
            ELSE '. Rates rise with age, as they should.'
        END
    ) AS finding
FROM lifedb_store.checked_rates c
CROSS JOIN LATERAL (
    SELECT
        lifedb_store.age_label(age, next_age) AS ages, lifedb_store.age_label(younger_age, age) AS younger,
        deaths / expected AS ratio,
        (deaths - expected) / sqrt(expected * (1 + expected / younger_deaths)) AS score
    FROM (
        SELECT
            age, next_age, deaths, lag(age) OVER w AS younger_age, lag(deaths) OVER w AS younger_deaths,
            exposure * lag(deaths / nullif(exposure, 0)) OVER w AS expected
        FROM (
            SELECT
                band, age, next_age,
                lifedb_store.sum_between(c.deaths, in_deaths, coalesce(next_in_deaths - 1, cardinality(c.deaths))) AS deaths,
                lifedb_store.sum_between(c.exposure, in_exposure, coalesce(next_in_exposure - 1, cardinality(c.exposure)))
                    AS exposure
            FROM (
                SELECT
                    band, age, in_deaths, in_exposure, lead(age) OVER w AS next_age,
                    lead(in_deaths) OVER w AS next_in_deaths, lead(in_exposure) OVER w AS next_in_exposure
                FROM generate_series(60, 100, 5) WITH ORDINALITY starts (age, band)
                CROSS JOIN LATERAL (
                    SELECT width_bucket(age, c.death_ages) AS in_deaths, width_bucket(age, c.exposure_ages) AS in_exposure
                ) found
                WHERE c.death_ages[in_deaths] = age AND c.exposure_ages[in_exposure] = age
                WINDOW w AS (ORDER BY band)
            ) positions
            OFFSET 0
        ) bands
        WINDOW w AS (ORDER BY band)
    ) neighbours
    WHERE deaths IS NOT NULL AND expected >= 5
    ORDER BY score
    LIMIT 1
) worst;
