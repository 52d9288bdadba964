-- Checks on the current deaths and populations. Each building block has the columns
-- (population_id, indicator, subject, ages, value, is_problem, finding) and looks at one population at a
-- time, so that a filter on place reads only that place. A limit is widened where counts are small
-- enough for chance to cross it.

-- A population's deaths, and its people: the head count, else the person-years.
CREATE VIEW lifedb_store.checked_counts AS
SELECT
    s.population_id, s.kind, s.grid_id, s.count, s.unknown_age, g.ages,
    CASE s.kind WHEN 'deaths' THEN 'deaths' ELSE 'population' END AS subject,
    s.kind IN ('deaths', 'exposure') AS covers_whole_period
FROM lifedb_store.schedule s
JOIN lifedb_store.age_grid g ON g.id = s.grid_id
WHERE s.is_current AND s.kind IN ('deaths', 'population', 'dated_population', 'exposure') AND NOT EXISTS (
    SELECT FROM lifedb_store.schedule better
    WHERE better.population_id = s.population_id AND better.is_current AND (
        better.kind = 'population' AND s.kind IN ('dated_population', 'exposure')
        OR better.kind = 'dated_population' AND s.kind = 'exposure'
    )
);

-- The counts from one age up to another, or to the end; null unless groups start at both and none is missing.
CREATE FUNCTION lifedb_store.count_at_ages(counts double precision[], ages integer[], first integer, below integer)
RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN lifedb_store.sum_of(counts[
    array_position(ages, first) : CASE WHEN below IS NULL THEN cardinality(ages) ELSE array_position(ages, below) - 1 END
]);

CREATE FUNCTION lifedb_store.rounded(number double precision, places integer) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN round(number::numeric, places)::text;

CREATE VIEW lifedb_store.whipple_findings AS
SELECT
    c.population_id, 'whipple' AS indicator, c.subject, '23-62' AS ages, w.index AS value, judged.is_problem,
    format(
        'Whipple''s index of the %s is %s, where 1 is no heaping: %s',
        c.subject,
        lifedb_store.rounded(w.index, 2),
        CASE
            WHEN judged.is_problem THEN 'ages ending in 0 or 5 are reported too often. Use --abridge, or graduate.'
            WHEN w.index >= 1.1 THEN 'with so few, that may be chance.'
            ELSE 'ages ending in 0 or 5 are not favoured much.'
        END
    ) AS finding
FROM lifedb_store.checked_counts c
CROSS JOIN LATERAL (
    SELECT 5 * coalesce(sum(part) FILTER (WHERE position % 5 = 3), 0) / sum(part) AS index, sum(part) AS total
    FROM unnest(c.count[array_position(c.ages, 23) : array_position(c.ages, 62)]) WITH ORDINALITY year (part, position)
    HAVING count(part) = 40 AND sum(part) >= 1 AND 63 = ANY (c.ages)
) w
CROSS JOIN LATERAL (SELECT w.index >= 1 + greatest(0.1, 8 / sqrt(w.total)) AS is_problem) judged;

-- Over the whole decades from age 10 that end before the open group, up to 89.
CREATE VIEW lifedb_store.myers_findings AS
SELECT
    c.population_id, 'myers' AS indicator, c.subject, '10-' || (span.below - 1) AS ages, m.index AS value,
    judged.is_problem,
    format(
        'Myers'' index of the %s is %s, where 0 is no heaping: %s',
        c.subject,
        lifedb_store.rounded(m.index, 1),
        CASE
            WHEN judged.is_problem THEN format('some last digits of age are favoured, %s most of all.', m.favourite)
            WHEN m.index >= 5 THEN 'with so few, that may be chance.'
            ELSE 'no last digit of age is favoured much.'
        END
    ) AS finding
FROM lifedb_store.checked_counts c
CROSS JOIN LATERAL (SELECT least(c.ages[cardinality(c.ages)] / 10 * 10, 90) AS below) span
CROSS JOIN LATERAL (
    SELECT
        50 * sum(abs(share - 0.1)) AS index,
        (array_agg(digit ORDER BY share DESC, digit))[1] AS favourite,
        sum(counted) AS total
    FROM (
        SELECT
            digit, count(part) AS years, sum(part) AS counted,
            sum(part * weight) / nullif(sum(sum(part * weight)) OVER (), 0) AS share
        FROM unnest(c.count[array_position(c.ages, 10) : array_position(c.ages, span.below) - 1])
            WITH ORDINALITY year (part, position)
        CROSS JOIN LATERAL (
            SELECT (position - 1) % 10 AS digit, least(position, 10, span.below - 10 - position) AS weight
        ) blend
        GROUP BY digit
    ) digits
    HAVING sum(years) = span.below - 10 AND sum(counted) >= 1 AND span.below >= 60
) m
CROSS JOIN LATERAL (SELECT m.index >= greatest(5, 300 / sqrt(m.total)) AS is_problem) judged
WHERE m.index IS NOT NULL;

CREATE VIEW lifedb_store.unknown_age_findings AS
SELECT
    c.population_id, 'unknown_age_share' AS indicator, c.subject, 'unknown' AS ages, u.share AS value,
    u.share > 0.02 AS is_problem,
    format(
        'The age is unknown for %s%% of the %s. Computing shares them out in proportion to the known ages.',
        lifedb_store.rounded(100 * u.share, 2), c.subject
    ) AS finding
FROM lifedb_store.checked_counts c
CROSS JOIN LATERAL (
    SELECT c.unknown_age / nullif(c.unknown_age + coalesce(sum(part), 0), 0) AS share FROM unnest(c.count) part
) u
WHERE c.unknown_age > 0;

CREATE VIEW lifedb_store.missing_count_findings AS
SELECT
    c.population_id, 'missing_groups' AS indicator, c.subject, c.ages[1] || '+' AS ages,
    cardinality(m.positions)::double precision AS value, true AS is_problem,
    format(
        'The %s lack%s a count in %s of %s age groups, first at age %s. A missing count is never taken as zero.',
        c.subject, CASE c.subject WHEN 'population' THEN 's' END,
        cardinality(m.positions), cardinality(c.ages), c.ages[m.positions[1]]
    ) AS finding
FROM lifedb_store.checked_counts c
CROSS JOIN LATERAL (SELECT array_positions(c.count, NULL) AS positions) m
WHERE cardinality(m.positions) > 0;

-- Each male population with the female one of its place and period. Their findings stand with the males.
CREATE VIEW lifedb_store.sex_pairs AS
SELECT male.id AS population_id, female.id AS female_id
FROM lifedb_store.population male
JOIN lifedb_store.population female USING (place_id, first_year, last_year)
WHERE male.sex = 'male' AND female.sex = 'female';

CREATE VIEW lifedb_store.sex_ratio_findings AS
SELECT
    pair.population_id, rule.indicator, 'population' AS subject, rule.ages, r.ratio AS value, judged.is_problem,
    format(
        'There are %s males per 100 females %s; %s to %s is usual.%s',
        lifedb_store.rounded(r.ratio, 0), rule.words, rule.low, rule.high,
        CASE WHEN judged.is_problem THEN ' Unless the place is known for it, one sex is miscounted or mislabelled.' END
    ) AS finding
FROM lifedb_store.sex_pairs pair
JOIN lifedb_store.checked_counts m ON m.population_id = pair.population_id AND m.subject = 'population'
JOIN lifedb_store.checked_counts f ON f.population_id = pair.female_id AND f.kind = m.kind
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

-- Deaths and person-years as arrays, each on its own grid.
CREATE VIEW lifedb_store.checked_rates AS
SELECT
    d.population_id, d.count AS deaths, d.ages AS death_ages, e.count AS exposure, g.ages AS exposure_ages,
    CASE e.kind WHEN 'population' THEN p.last_year - p.first_year + 1 ELSE 1 END AS years
FROM lifedb_store.checked_counts d
JOIN lifedb_store.chosen_exposure e USING (population_id)
JOIN lifedb_store.age_grid g ON g.id = e.grid_id
JOIN lifedb_store.population p ON p.id = d.population_id
WHERE d.kind = 'deaths';

CREATE VIEW lifedb_store.mortality_sex_ratio_findings AS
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
JOIN lifedb_store.checked_rates m ON m.population_id = pair.population_id
JOIN lifedb_store.checked_rates f ON f.population_id = pair.female_id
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

-- Against the latest earlier period that has the same kind of count.
CREATE VIEW lifedb_store.jump_findings AS
SELECT
    c.population_id, 'change' AS indicator, c.subject, c.ages[1] || '+' AS ages, r.ratio - 1 AS value,
    judged.is_problem,
    format(
        '%s %s by %s%% since %s.%s',
        CASE c.subject WHEN 'deaths' THEN 'Deaths per year' ELSE 'The population' END,
        CASE WHEN r.ratio < 1 THEN 'fell' ELSE 'rose' END,
        lifedb_store.rounded(100 * abs(r.ratio - 1), 1),
        concat_ws('-', before.first_year, nullif(before.last_year, before.first_year)),
        CASE WHEN judged.is_problem THEN ' Unless a crisis explains it, look for a change of territory, coverage or units.' END
    ) AS finding
FROM lifedb_store.checked_counts c
JOIN lifedb_store.population p ON p.id = c.population_id
CROSS JOIN LATERAL (
    SELECT earlier.first_year, earlier.last_year, s.count, s.unknown_age, s.grid_id
    FROM lifedb_store.population earlier
    JOIN lifedb_store.schedule s ON s.population_id = earlier.id AND s.is_current AND s.kind = c.kind
    WHERE earlier.place_id = p.place_id AND earlier.sex = p.sex
      AND earlier.first_year < p.first_year AND earlier.last_year < p.first_year
    ORDER BY earlier.first_year DESC, earlier.last_year DESC
    LIMIT 1
) before
JOIN lifedb_store.age_grid earlier_grid ON earlier_grid.id = before.grid_id
CROSS JOIN LATERAL (
    SELECT
        total.now / total.earlier * CASE
            WHEN c.covers_whole_period
            THEN (before.last_year - before.first_year + 1.0) / (p.last_year - p.first_year + 1)
            ELSE 1
        END AS ratio,
        4 * sqrt(1 / greatest(total.now, 1) + 1 / total.earlier) AS chance,
        (p.first_year + p.last_year - before.first_year - before.last_year) / 2.0 AS years
    FROM (
        SELECT
            lifedb_store.sum_of(c.count) + coalesce(c.unknown_age, 0) AS now,
            lifedb_store.count_at_ages(before.count, earlier_grid.ages, c.ages[1], NULL)
                + coalesce(before.unknown_age, 0) AS earlier
        OFFSET 0
    ) total
    WHERE total.now IS NOT NULL AND total.earlier >= 1
    OFFSET 0
) r
CROSS JOIN LATERAL (
    SELECT abs(ln(greatest(r.ratio, 1e-9))) > greatest(
        r.chance, CASE c.subject WHEN 'deaths' THEN 0.17 + 0.03 * r.years ELSE 0.02 + 0.04 * r.years END
    ) AS is_problem
) judged;

-- Among neighbouring bands from age 60 on, the pair whose rate falls most surely, or rises least.
CREATE VIEW lifedb_store.old_age_findings AS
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
        ages, younger, deaths / expected AS ratio,
        (deaths - expected) / sqrt(expected * (1 + expected / younger_deaths)) AS score
    FROM (
        SELECT
            ages, deaths, lag(ages) OVER w AS younger, lag(deaths) OVER w AS younger_deaths,
            exposure * lag(deaths / nullif(exposure, 0)) OVER w AS expected
        FROM (
            SELECT
                age,
                age || coalesce('-' || (lead(age) OVER w - 1), '+') AS ages,
                lifedb_store.count_at_ages(c.deaths, c.death_ages, age, lead(age) OVER w) AS deaths,
                lifedb_store.count_at_ages(c.exposure, c.exposure_ages, age, lead(age) OVER w) AS exposure
            FROM generate_series(60, 100, 5) age
            WHERE age = ANY (c.death_ages) AND age = ANY (c.exposure_ages)
            WINDOW w AS (ORDER BY age)
        ) bands
        WINDOW w AS (ORDER BY age)
    ) neighbours
    WHERE deaths IS NOT NULL AND expected >= 5
    ORDER BY score
    LIMIT 1
) worst;

CREATE VIEW lifedb.data_quality AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    f.indicator, f.subject, f.ages, f.value, f.is_problem, f.finding
FROM lifedb_store.population_keys k
CROSS JOIN LATERAL (
    SELECT * FROM lifedb_store.whipple_findings WHERE population_id = k.population_id
    UNION ALL SELECT * FROM lifedb_store.myers_findings WHERE population_id = k.population_id
    UNION ALL SELECT * FROM lifedb_store.unknown_age_findings WHERE population_id = k.population_id
    UNION ALL SELECT * FROM lifedb_store.missing_count_findings WHERE population_id = k.population_id
    UNION ALL SELECT * FROM lifedb_store.sex_ratio_findings WHERE population_id = k.population_id
    UNION ALL SELECT * FROM lifedb_store.mortality_sex_ratio_findings WHERE population_id = k.population_id
    UNION ALL SELECT * FROM lifedb_store.jump_findings WHERE population_id = k.population_id
    UNION ALL SELECT * FROM lifedb_store.old_age_findings WHERE population_id = k.population_id
) f;
