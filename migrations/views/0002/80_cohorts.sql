-- Cohort tables, derived along the diagonals of the preferred period tables. Nothing is stored.

-- Andreev and Kingkade (2015), as in lifedb.methods.ax.
CREATE FUNCTION lifedb_store.infant_ax(m0 double precision, sex text) RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE sex WHEN 'male' THEN 1 WHEN 'female' THEN 0 ELSE 1.05 / 2.05 END::double precision
        * CASE WHEN m0 < 0.02300 THEN 0.14929 - 1.99545 * m0 WHEN m0 < 0.08307 THEN 0.02832 + 3.26021 * m0 ELSE 0.29915 END
    + CASE sex WHEN 'male' THEN 0 WHEN 'female' THEN 1 ELSE 1 / 2.05 END::double precision
        * CASE WHEN m0 < 0.01724 THEN 0.14903 - 2.05527 * m0 WHEN m0 < 0.06891 THEN 0.04667 + 3.88089 * m0 ELSE 0.31411 END;

-- The death rate of one year of age.
CREATE FUNCTION lifedb_store.rate_of(qx double precision, ax double precision) RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN lifedb_store.flushed(qx) / (1 - (1 - ax) * lifedb_store.flushed(qx));

-- A column by single years, padded to run from age 0 to `oldest`. Zeros stand in for a table that is unusable.
CREATE FUNCTION lifedb_store.padded(by_age double precision[], first_age integer, oldest integer)
RETURNS double precision[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (array_fill(0::double precision, ARRAY[first_age]) || by_age || array_fill(0::double precision, ARRAY[oldest + 1]))
    [1:oldest + 1];

CREATE FUNCTION lifedb_store.shell_word(word text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN word ~ '^[A-Za-z0-9_][A-Za-z0-9_.-]*$' THEN word ELSE '''' || replace(word, '''', '''\''''') || '''' END;

-- Every calendar year of a series from its first table to its last, with that year's preferred table if it has one.
CREATE FUNCTION lifedb_store.series_years(place bigint, its_sex text)
RETURNS TABLE (
    year integer, table_id bigint, is_single_years boolean, first_age integer, open_age integer, e0 double precision,
    projection text, is_outdated boolean, has_warning boolean
)
LANGUAGE sql STABLE STRICT PARALLEL SAFE ROWS 100
BEGIN ATOMIC
    WITH stored AS MATERIALIZED (
        SELECT p.first_year AS year, t.*
        FROM lifedb_store.population p
        CROSS JOIN LATERAL (
            SELECT
                t.id, t.e0, t.open_age, t.is_stale OR NOT t.is_assessed AS is_outdated, t.caution IS NOT NULL AS has_warning,
                (SELECT ages FROM lifedb_store.age_grid WHERE id = t.grid_id) AS ages,
                CASE WHEN t.is_projected THEN (SELECT method FROM lifedb_store.run WHERE id = t.run_id) END AS projection
            FROM lifedb_store.life_table t
            WHERE t.id = (SELECT table_id FROM lifedb_store.preferred_table WHERE population_id = p.id AND until IS NULL)
            OFFSET 0
        ) t
        WHERE p.place_id = place AND p.sex = its_sex AND p.first_year = p.last_year
    )
    SELECT
        year, id, open_age - ages[1] + 1 = cardinality(ages) AND cardinality(ages) > 1, ages[1], open_age, e0,
        projection, is_outdated, has_warning
    FROM generate_series((SELECT min(year) FROM stored), (SELECT max(year) FROM stored)) year
    LEFT JOIN stored USING (year);
END;

-- Why a year's table cannot be part of a cohort at some age.
CREATE FUNCTION lifedb_store.why_unusable(year integer, is_single_years boolean) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE
    WHEN is_single_years IS NULL THEN 'there is no table for the year ' || year::text
    WHEN NOT is_single_years THEN 'the table of ' || year::text || ' is not in single years of age; '
        || '`lifedb compute pclm --prefer` makes one that is'
    ELSE 'the table of ' || year::text || ' does not reach the cohort''s age'
END;

-- All cohorts of one series, their columns as arrays. People born in year c are aged x in the years c + x and
-- c + x + 1, so their rate is the mean of those two. The series' tables are read once, into arrays by year and age.
CREATE FUNCTION lifedb_store.cohorts_of(place bigint, its_sex text)
RETURNS TABLE (
    birth_year integer, first_age integer, open_age integer,
    mx double precision[], qx double precision[], lx double precision[], ex double precision[],
    period_e0 double precision, projected_from_age integer, caution text
)
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE SECURITY DEFINER ROWS 20 COST 1
SET search_path = pg_catalog, pg_temp SET jit = off SET enable_seqscan = off
AS $$
DECLARE
    -- By position, where 1 is the series' first year. An unusable year has the open age -1.
    year_before integer;
    years integer;
    last_observed integer;
    oldest integer;
    is_single boolean[];
    first_ages integer[];
    open_ages integer[];
    e0s double precision[];
    projections text[];
    is_projected boolean[];
    is_outdated boolean[];
    has_warning boolean[];
    -- By position and age + 1.
    qs double precision[];
    axs double precision[];
    exs double precision[];
    -- The walk along one diagonal: at age x the cohort is in the years y and y + step. Step 0 repeats a year.
    x integer;
    y integer;
    step integer;
    start_y integer;
    blocked integer;
    repeated_from integer;
    n integer;
    m double precision;
    q double precision;
    alive double precision;
    place_options text;
    project_call text;
    used text[];
    warned integer;
BEGIN
    SELECT
        min(year) - 1, count(*), max(year) FILTER (WHERE table_id IS NOT NULL AND projection IS NULL) - min(year) + 1,
        max(oldest_of_all),
        array_agg(is_single_years ORDER BY year), array_agg(s.first_age ORDER BY year),
        array_agg(CASE WHEN is_single_years THEN s.open_age ELSE -1 END ORDER BY year),
        array_agg(e0 ORDER BY year), array_agg(projection ORDER BY year), array_agg(projection IS NOT NULL ORDER BY year),
        array_agg(s.is_outdated ORDER BY year), array_agg(s.has_warning ORDER BY year),
        array_agg(lifedb_store.padded(c.qx, coalesce(s.first_age, 0), oldest_of_all) ORDER BY year),
        array_agg(lifedb_store.padded(c.ax, coalesce(s.first_age, 0), oldest_of_all) ORDER BY year),
        array_agg(lifedb_store.padded(c.ex, coalesce(s.first_age, 0), oldest_of_all) ORDER BY year)
    INTO
        year_before, years, last_observed, oldest, is_single, first_ages, open_ages, e0s, projections, is_projected,
        is_outdated, has_warning, qs, axs, exs
    FROM (
        SELECT one.*, coalesce(max(one.open_age) FILTER (WHERE is_single_years) OVER (), 0) AS oldest_of_all
        FROM lifedb_store.series_years(place, its_sex) one
    ) s
    LEFT JOIN LATERAL (
        SELECT c.qx, c.ax, c.ex FROM lifedb_store.life_table_columns c
        WHERE c.table_id = s.table_id AND is_single_years OFFSET 0
    ) c ON true;
    IF years = 0 THEN
        RETURN;
    END IF;
    open_ages := open_ages || -1;
    last_observed := coalesce(last_observed, 0);
    SELECT
        CASE WHEN d.name <> 'default' THEN ' --dataset ' || lifedb_store.shell_word(d.name) ELSE '' END
        || ' --place ' || lifedb_store.shell_word(p.name)
    INTO place_options FROM lifedb_store.place p JOIN lifedb_store.dataset d ON d.id = p.dataset_id WHERE p.id = place;
    project_call := format(
        '`lifedb project %s%s --period %s..%s --years %s..',
        replace(coalesce(projections[years], 'lee-carter'), '-projection', ''), place_options,
        year_before + greatest(last_observed - 29, 1), year_before + greatest(last_observed, 1),
        year_before + last_observed + 1
    );

    FOR born IN year_before + 1 - oldest .. year_before + years LOOP
        birth_year := born;
        period_e0 := CASE WHEN NOT is_projected[born - year_before] THEN e0s[born - year_before] END;
        caution := NULL;
        repeated_from := NULL;

        -- The cohort starts at the first age that two years in a row cover.
        start_y := greatest(born - year_before, 1);
        x := start_y + year_before - born;
        WHILE start_y < years AND x < oldest AND (
            x >= least(open_ages[start_y], open_ages[start_y + 1])
            OR x < greatest(first_ages[start_y], first_ages[start_y + 1])
        ) LOOP
            start_y := start_y + 1;
            x := x + 1;
        END LOOP;
        IF start_y >= years OR x >= oldest THEN
            CONTINUE WHEN born <= year_before;
            start_y := born - year_before;
            x := 0;
        END IF;
        first_age := x;

        mx := '{}';
        qx := '{}';
        lx := '{}';
        alive := 100000;
        n := 0;
        y := start_y;
        step := 1;
        LOOP
            WHILE x < least(open_ages[y], open_ages[y + step]) AND x >= greatest(first_ages[y], first_ages[y + step]) LOOP
                m := (
                    lifedb_store.rate_of(qs[y][x + 1], axs[y][x + 1])
                    + lifedb_store.rate_of(qs[y + step][x + 1], axs[y + step][x + 1])
                ) / 2;
                q := m / (1 + m * CASE WHEN x = 0 THEN 1 - lifedb_store.infant_ax(m, its_sex) ELSE 0.5 END);
                EXIT WHEN q >= 1 OR alive < 1e-200;
                n := n + 1;
                mx[n] := m;
                qx[n] := q;
                lx[n] := alive;
                alive := alive * (1 - q);
                x := x + 1;
                y := y + step;
            END LOOP;
            blocked := CASE
                WHEN open_ages[y] < 0 OR x < first_ages[y] THEN y
                WHEN open_ages[y + step] < 0 OR x < first_ages[y + step] THEN y + step
            END;
            -- Beyond the data, a cohort that is nearly extinct goes on with the rates of its last year.
            EXIT WHEN blocked IS NULL OR blocked <= last_observed OR n = 0 OR step = 0;
            EXIT WHEN alive >= CASE WHEN x >= 90 THEN 30000 ELSE 1000 END;
            step := 0;
            repeated_from := x;
        END LOOP;

        IF blocked IS NULL THEN
            -- The first open group that it meets closes it. A table that is open from a lower age says too little.
            open_age := x;
            m := CASE
                WHEN open_ages[y + step] < x THEN 1 / exs[y][x + 1]
                ELSE (1 / exs[y][x + 1] + 1 / exs[y + step][x + 1]) / 2
            END;
            mx[n + 1] := m;
            qx[n + 1] := 1;
            lx[n + 1] := alive;
            ex := lx;
            ex[n + 1] := 1 / m;
            FOR i IN REVERSE n .. 1 LOOP
                ex[i] := 1 - qx[i] / 2 + (1 - qx[i]) * ex[i + 1];
            END LOOP;
            IF first_age = 0 AND n > 0 THEN
                ex[1] := ex[1] + qx[1] * (lifedb_store.infant_ax(mx[1], its_sex) - 0.5);
            END IF;
            y := y + step;
        ELSE
            open_age := NULL;
            ex := NULL;
            caution := CASE
                WHEN blocked > last_observed AND is_single[blocked] IS NULL THEN
                    'The cohort outlives the tables, so it has no life expectancy. Run '
                    || project_call || born + greatest(oldest, 110) + 1 || '`.'
                ELSE
                    'The cohort has no life expectancy: '
                    || lifedb_store.why_unusable(year_before + blocked, is_single[blocked]) || '.'
            END;
        END IF;

        projected_from_age := repeated_from;
        IF n > 0 AND true = ANY (is_projected[start_y:y]) THEN
            -- A year is first met as the later of the two at some age.
            projected_from_age := first_age + greatest(array_position(is_projected[start_y:y], true) - 2, 0);
        END IF;
        IF first_age > 0 THEN
            caution := concat_ws(' ', format(
                'The cohort starts at age %s, and has no e0: %s.', first_age,
                CASE
                    WHEN start_y = 1 THEN format('the tables begin in %s', year_before + 1)
                    ELSE lifedb_store.why_unusable(year_before + start_y - 1, is_single[start_y - 1])
                END
            ), caution);
        END IF;
        IF lx[repeated_from - first_age + 1] >= 1000 THEN
            caution := concat_ws(' ', caution, format(
                'From age %s, which %s%% reach, the rates of %s are repeated. For a forecast, run %s%s`.',
                repeated_from, round(lx[repeated_from - first_age + 1] / 1000), year_before + y,
                project_call, born + greatest(oldest, 110) + 1
            ));
        END IF;
        used := array_remove(projections[start_y:y], NULL);
        IF used[1] <> ANY (used) THEN
            caution := concat_ws(' ', caution, 'It joins projections by different methods.');
        END IF;
        -- One doubtful year moves a whole life very little.
        warned := cardinality(array_positions(has_warning[start_y:y], true));
        IF n > 0 AND true = ANY (is_outdated[start_y:y]) THEN
            caution := concat_ws(' ', caution, 'Some of its period tables are out of date: see their cautions.');
        ELSIF n > 0 AND warned > (y - start_y + 1) / 10 THEN
            caution := concat_ws(' ', caution, format('%s of its period tables have a caution of their own.', warned));
        END IF;
        RETURN NEXT;
    END LOOP;
END
$$;

CREATE VIEW lifedb_store.cohorts AS
SELECT
    d.name AS dataset, pl.country, pl.name AS place, pl.code AS place_code, pl.level AS place_level, series.sex, c.*
FROM lifedb_store.place pl
JOIN lifedb_store.dataset d ON d.id = pl.dataset_id
CROSS JOIN (VALUES ('female'), ('male'), ('both')) series (sex)
CROSS JOIN LATERAL lifedb_store.cohorts_of(pl.id, series.sex) c;

CREATE VIEW lifedb.cohort_life_tables AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex, k.birth_year,
    a.age,
    CASE WHEN a.age IS DISTINCT FROM k.open_age THEN 1 END AS age_width,
    CASE WHEN a.age = k.open_age THEN a.age::text || '+' ELSE a.age::text END AS age_group,
    a.mx, a.qx, a.lx, a.ex,
    coalesce(a.age >= k.projected_from_age, false) AS is_projected
FROM lifedb_store.cohorts k
CROSS JOIN LATERAL (
    SELECT
        generate_series(k.first_age, k.first_age + cardinality(k.mx) - 1) AS age,
        unnest(k.mx) AS mx, unnest(k.qx) AS qx, unnest(k.lx) AS lx, unnest(k.ex) AS ex
) a;

CREATE VIEW lifedb.cohort_summaries AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex, k.birth_year,
    CASE WHEN k.first_age = 0 THEN k.ex[1] END AS e0,
    k.ex[65 - k.first_age + 1] AS e65,
    k.period_e0,
    k.projected_from_age,
    CASE
        WHEN k.projected_from_age IS NOT NULL THEN k.lx[k.projected_from_age - k.first_age + 1] / 100000
        WHEN k.ex IS NOT NULL THEN 0
    END AS projected_share,
    k.caution
FROM lifedb_store.cohorts k;
