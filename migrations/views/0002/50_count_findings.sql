-- Checks on one set of counts: a population's deaths, or its people. The counts are fetched once, and each check is a
-- function that the planner inlines. A limit is widened where counts are small enough for chance to cross it.

-- A population's deaths, and its people: the head count, else the person-years. Select from it by population_id.
CREATE OR REPLACE VIEW lifedb_store.checked_counts AS
SELECT
    p.id AS population_id, s.kind, s.grid_id, s.count, s.unknown_age, s.ages, wanted.subject,
    s.kind IN ('deaths', 'exposure') AS covers_whole_period,
    p.place_id, p.sex, p.first_year, p.last_year
FROM lifedb_store.population p
CROSS JOIN (VALUES ('deaths', '{deaths}'::text[]), ('population', '{population,dated_population,exposure}')) wanted (subject, kinds)
CROSS JOIN LATERAL (
    SELECT * FROM lifedb_store.current_counts
    WHERE population_id = p.id AND kind = ANY (wanted.kinds)
    ORDER BY array_position(wanted.kinds, kind)
    LIMIT 1
) s;

CREATE FUNCTION lifedb_store.whipple_check(subject text, ages integer[], counts double precision[])
RETURNS TABLE (indicator text, ages text, value double precision, is_problem boolean, finding text)
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT
        'whipple', '23-62', w.index, judged.is_problem,
        format(
            'Whipple''s index of the %s is %s, where 1 is no heaping: %s',
            subject,
            lifedb_store.rounded(w.index, 2),
            CASE
                WHEN judged.is_problem THEN 'ages ending in 0 or 5 are reported too often. Use --abridge, or graduate.'
                WHEN w.index >= 1.1 THEN 'with so few, that may be chance.'
                ELSE 'ages ending in 0 or 5 are not favoured much.'
            END
        )
    FROM (
        SELECT 5 * sum(counts[i]) / sum(around.count) AS index, sum(around.count) AS total
        FROM (SELECT array_position(ages, 25) AS start OFFSET 0) span
        CROSS JOIN generate_series(0, 35, 5) step
        CROSS JOIN LATERAL (SELECT span.start + step AS i) round_age
        CROSS JOIN LATERAL (SELECT counts[i - 2] + counts[i - 1] + counts[i] + counts[i + 1] + counts[i + 2] AS count) around
        WHERE array_position(ages, 63) - array_position(ages, 23) = 40 -- single years throughout
        HAVING count(around.count) = 8 AND sum(around.count) >= 1
    ) w
    CROSS JOIN LATERAL (SELECT w.index >= 1 + greatest(0.1, 8 / sqrt(w.total)) AS is_problem) judged;
END;

-- Over the whole decades from age 10 that end before the open group, up to 89.
CREATE FUNCTION lifedb_store.myers_check(subject text, ages integer[], counts double precision[])
RETURNS TABLE (indicator text, ages text, value double precision, is_problem boolean, finding text)
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT
        'myers', '10-' || (span.below - 1), m.index, judged.is_problem,
        format(
            'Myers'' index of the %s is %s, where 0 is no heaping: %s',
            subject,
            lifedb_store.rounded(m.index, 1),
            CASE
                WHEN judged.is_problem THEN format('some last digits of age are favoured, %s most of all.', m.favourite)
                WHEN m.index >= 5 THEN 'with so few, that may be chance.'
                ELSE 'no last digit of age is favoured much.'
            END
        )
    FROM (SELECT least(ages[cardinality(ages)] / 10 * 10, 90) AS below, array_position(ages, 10) AS start OFFSET 0) span
    CROSS JOIN LATERAL (
        SELECT
            50 * sum(abs(blended / whole - 0.1)) AS index,
            min(digit) FILTER (WHERE blended = most) AS favourite,
            sum(counted) AS total
        FROM (
            SELECT digit, counted, blended, nullif(sum(blended) OVER (), 0) AS whole, max(blended) OVER () AS most
            FROM (
                -- The ages that end in each digit: in the first decade, in those between, and in the last.
                SELECT
                    digit,
                    counts[i] AS first,
                    counts[i + 10] + counts[i + 20] + counts[i + 30]
                        + CASE WHEN span.below >= 70 THEN counts[i + 40] ELSE 0 END
                        + CASE WHEN span.below >= 80 THEN counts[i + 50] ELSE 0 END
                        + CASE WHEN span.below >= 90 THEN counts[i + 60] ELSE 0 END AS middle,
                    counts[i + span.below - 20] AS last
                FROM generate_series(0, 9) digit
                CROSS JOIN LATERAL (SELECT span.start + digit AS i) youngest
                WHERE span.below >= 60 AND ages[span.start + span.below - 10] = span.below -- single years throughout
                OFFSET 0
            ) decades
            CROSS JOIN LATERAL (
                SELECT first + middle + last AS counted, (digit + 1) * first + 10 * middle + (9 - digit) * last AS blended
            ) sums
        ) digits
        HAVING count(counted) = 10 AND sum(counted) >= 1
    ) m
    CROSS JOIN LATERAL (SELECT m.index >= greatest(5, 300 / sqrt(m.total)) AS is_problem) judged
    WHERE m.index IS NOT NULL;
END;

CREATE FUNCTION lifedb_store.unknown_age_check(subject text, counts double precision[], unknown double precision)
RETURNS TABLE (indicator text, ages text, value double precision, is_problem boolean, finding text)
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT
        'unknown_age_share', 'unknown', u.share, u.share > 0.02,
        format(
            'The age is unknown for %s%% of the %s. Computing shares them out in proportion to the known ages.',
            lifedb_store.rounded(100 * u.share, 2), subject
        )
    FROM (SELECT unknown / nullif(unknown + coalesce(sum(part), 0), 0) AS share FROM unnest(counts) part) u
    WHERE unknown > 0;
END;

CREATE FUNCTION lifedb_store.missing_count_check(subject text, ages integer[], counts double precision[])
RETURNS TABLE (indicator text, ages text, value double precision, is_problem boolean, finding text)
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT
        'missing_groups', ages[1] || '+', cardinality(m.positions)::double precision, true,
        format(
            'The %s lack%s a count in %s of %s age groups, first at age %s. A missing count is never taken as zero.',
            subject, CASE subject WHEN 'population' THEN 's' END,
            cardinality(m.positions), cardinality(ages), ages[m.positions[1]]
        )
    FROM (SELECT array_positions(counts, NULL) AS positions) m
    WHERE cardinality(m.positions) > 0;
END;

CREATE VIEW lifedb_store.count_findings AS
SELECT c.population_id, f.indicator, c.subject, f.ages, f.value, f.is_problem, f.finding
FROM lifedb_store.checked_counts c
CROSS JOIN LATERAL (
    SELECT * FROM lifedb_store.whipple_check(c.subject, c.ages, c.count)
    UNION ALL SELECT * FROM lifedb_store.myers_check(c.subject, c.ages, c.count)
    UNION ALL SELECT * FROM lifedb_store.unknown_age_check(c.subject, c.count, c.unknown_age)
    UNION ALL SELECT * FROM lifedb_store.missing_count_check(c.subject, c.ages, c.count)
    UNION ALL
    -- The change since the latest earlier period that has the same kind of count. It reads tables, which a function
    -- would do with the rights of the reader.
    SELECT
        'change', c.ages[1] || '+', r.ratio - 1, judged.is_problem,
        format(
            '%s %s by %s%% since %s.%s',
            CASE c.subject WHEN 'deaths' THEN 'Deaths per year' ELSE 'The population' END,
            CASE WHEN r.ratio < 1 THEN 'fell' ELSE 'rose' END,
            lifedb_store.rounded(100 * abs(r.ratio - 1), 1),
            lifedb_store.period_label(before.first_year, before.last_year),
            CASE WHEN judged.is_problem THEN ' Unless a crisis explains it, look for a change of territory, coverage or units.' END
        )
    FROM (
        SELECT
            earlier.first_year, earlier.last_year,
            lifedb_store.count_at_ages(s.count, s.ages, c.ages[1], NULL) + coalesce(s.unknown_age, 0) AS total,
            lifedb_store.sum_of(c.count) + coalesce(c.unknown_age, 0) AS total_now
        FROM lifedb_store.population earlier
        CROSS JOIN LATERAL (
            SELECT * FROM lifedb_store.current_counts WHERE population_id = earlier.id AND kind = c.kind OFFSET 0
        ) s
        WHERE earlier.place_id = c.place_id AND earlier.sex = c.sex
          AND earlier.first_year < c.first_year AND earlier.last_year < c.first_year
        ORDER BY earlier.first_year DESC, earlier.last_year DESC
        LIMIT 1
    ) before
    CROSS JOIN LATERAL (
        SELECT
            before.total_now / before.total * CASE
                WHEN c.covers_whole_period
                THEN (before.last_year - before.first_year + 1)::double precision / (c.last_year - c.first_year + 1)
                ELSE 1
            END AS ratio,
            4 * sqrt(1 / greatest(before.total_now, 1) + 1 / before.total) AS chance,
            (c.first_year + c.last_year - before.first_year - before.last_year) / 2::double precision AS years
    ) r
    CROSS JOIN LATERAL (
        SELECT abs(ln(greatest(r.ratio, 1e-9))) > greatest(
            r.chance, CASE c.subject WHEN 'deaths' THEN 0.17 + 0.03 * r.years ELSE 0.02 + 0.04 * r.years END
        ) AS is_problem
    ) judged
    WHERE before.total_now IS NOT NULL AND before.total >= 1
) f
-- Always true. The planner then expects one row, and does not build a cache whose keys are whole arrays.
WHERE cardinality(c.count) > 0;
