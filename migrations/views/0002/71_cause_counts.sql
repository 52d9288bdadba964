-- Deaths by cause, as arrays by age. Each array has one more element than there are ages: the deaths of unknown age.
-- Call cause_totals once for a population, and then causes_in_list for each list.

-- A population's causes beside the total that they are shares of: its current deaths, or failing those the total
-- that came with them. Select from it by population_id.
CREATE VIEW lifedb_store.causes_and_total AS
SELECT
    c.population_id, c.id AS schedule_id, shared.ages,
    coalesce(d.count, c.count) AS total,
    coalesce(d.ages, c.ages) AS total_ages,
    coalesce(CASE WHEN d.id IS NULL THEN c.unknown_age ELSE d.unknown_age END, 0) AS total_of_unknown_age,
    coalesce(d.id > c.id AND EXISTS (
        SELECT FROM unnest(
            lifedb_store.regrouped(c.count, c.ages, shared.ages) || coalesce(c.unknown_age, 0),
            lifedb_store.regrouped(d.count, d.ages, shared.ages) || coalesce(d.unknown_age, 0)
        ) total (at_first, now)
        WHERE abs(now - at_first) > 0.1 -- more than rounding in print
    ), false) AS is_revised
FROM lifedb_store.current_counts c
LEFT JOIN LATERAL (
    SELECT * FROM lifedb_store.current_counts WHERE population_id = c.population_id AND kind = 'deaths' OFFSET 0
) d ON true
CROSS JOIN LATERAL (SELECT lifedb_store.shared_ages(c.ages, coalesce(d.ages, c.ages)) AS ages OFFSET 0) shared
WHERE c.kind = 'causes';

-- The populations whose causes stand for this one's: itself; else its two sexes, its single years, or both of those.
CREATE FUNCTION lifedb_store.cause_sources(population bigint) RETURNS bigint[]
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE
AS $$
DECLARE
    whole lifedb_store.population;
BEGIN
    IF EXISTS (SELECT FROM lifedb_store.schedule WHERE population_id = population AND is_current AND kind = 'causes') THEN
        RETURN ARRAY[population];
    END IF;
    SELECT * INTO whole FROM lifedb_store.population p WHERE p.id = cause_sources.population;
    RETURN (
        SELECT array_agg(part.id)
        FROM lifedb_store.population part
        CROSS JOIN LATERAL (
            SELECT
                CASE WHEN part.sex = whole.sex THEN 1 ELSE 2 END AS sexes,
                (whole.last_year - whole.first_year + 1) / (part.last_year - part.first_year + 1) AS periods
        ) needed
        WHERE part.place_id = whole.place_id AND (part.sex = whole.sex OR whole.sex = 'both')
          AND part.first_year >= whole.first_year AND part.last_year <= whole.last_year
          AND part.last_year - part.first_year IN (0, whole.last_year - whole.first_year)
          AND (SELECT true FROM lifedb_store.schedule WHERE population_id = part.id AND is_current AND kind = 'causes')
        GROUP BY needed.periods, needed.sexes
        HAVING count(*) = needed.periods * needed.sexes
        ORDER BY needed.periods, needed.sexes
        LIMIT 1
    );
END
$$;

-- A cell's place in an array by age; 0 below the first age. An unknown age is stored as -1.
CREATE FUNCTION lifedb_store.cell_position(age integer, ages integer[]) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN age < 0 THEN cardinality(ages) + 1 ELSE width_bucket(age, ages) END;

-- The stored cells. Select from it by schedule_id.
CREATE VIEW lifedb_store.cause_cells AS
SELECT s.schedule_id, cell.age, lifedb_store.flushed(cell.deaths) AS deaths, cell.cause = ANY (ill.causes) AS is_ill_defined
FROM lifedb_store.schedule_causes s
CROSS JOIN LATERAL (
    SELECT ARRAY(
        SELECT (number - 1)::integer
        FROM unnest(s.first_codes, s.last_codes) WITH ORDINALITY codes (first_code, last_code, number)
        WHERE lifedb_store.is_ill_defined(first_code, last_code)
    ) AS causes
    OFFSET 0
) ill
CROSS JOIN LATERAL (SELECT unnest(s.cell_causes) AS cause, unnest(s.cell_ages) AS age, unnest(s.cell_deaths) AS deaths) cell;

-- What all the causes of a population have in common; no row if it has none.
--   ages             those that the causes share with the total
--   totals           what each cause is a share of: the total, or the sum of the causes where that is more
--   remainder        what the causes leave of the total, null beside a suppressed count; no array if they leave nothing
--   remainder_share  its share of all deaths
CREATE FUNCTION lifedb_store.cause_totals(population bigint)
RETURNS TABLE (
    schedule_ids bigint[], ages integer[], totals double precision[], remainder double precision[],
    remainder_share double precision, caution text
)
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE ROWS 1
SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET plan_cache_mode = force_generic_plan SET enable_seqscan = off
SET jit = off
AS $$
DECLARE
    source bigint;
    part lifedb_store.causes_and_total;
    parts lifedb_store.causes_and_total[];
    is_revised boolean := false;
    listed record;
    all_deaths double precision := 0;
    ill_defined double precision := 0;
    excess double precision := 0;
    left_over double precision := 0;
BEGIN
    FOREACH source IN ARRAY coalesce(lifedb_store.cause_sources(population), '{}') LOOP
        SELECT * INTO part FROM lifedb_store.causes_and_total WHERE population_id = source;
        parts := parts || part;
        schedule_ids := schedule_ids || part.schedule_id;
        ages := coalesce(lifedb_store.shared_ages(ages, part.ages), part.ages);
        is_revised := is_revised OR part.is_revised;
    END LOOP;
    IF coalesce(cardinality(ages), 0) = 0 THEN
        RETURN;
    END IF;
    SELECT lifedb_store.sum_by_age(lifedb_store.regrouped(p.total, p.total_ages, cause_totals.ages) || p.total_of_unknown_age)
    INTO totals FROM unnest(parts) p;

    remainder := totals;
    FOR listed IN
        SELECT
            lifedb_store.cell_position(c.age, ages) AS at, coalesce(sum(c.deaths), 0) AS deaths,
            count(c.deaths) < count(*) AS is_suppressed, sum(c.deaths) FILTER (WHERE c.is_ill_defined) AS ill_defined
        FROM lifedb_store.cause_cells c
        WHERE c.schedule_id = ANY (schedule_ids)
        GROUP BY 1
    LOOP
        CONTINUE WHEN listed.at = 0;
        ill_defined := ill_defined + coalesce(listed.ill_defined, 0);
        IF listed.deaths >= lifedb_store.flushed(totals[listed.at]) * (1 - 1e-9) THEN
            excess := excess + listed.deaths - totals[listed.at];
            totals[listed.at] := listed.deaths;
        END IF;
        remainder[listed.at] := CASE WHEN NOT listed.is_suppressed THEN totals[listed.at] - listed.deaths END;
    END LOOP;
    FOR i IN 1..cardinality(totals) LOOP
        totals[i] := lifedb_store.flushed(totals[i]);
        remainder[i] := lifedb_store.flushed(remainder[i]);
        all_deaths := all_deaths + coalesce(totals[i], 0);
        left_over := left_over + coalesce(remainder[i], 0);
    END LOOP;

    remainder := CASE WHEN left_over > 0 THEN remainder END;
    remainder_share := left_over / nullif(all_deaths, 0);
    caution := nullif(concat_ws(
        ' ',
        CASE WHEN is_revised THEN 'The deaths from all causes were revised after the causes were loaded. Load new causes too.' END,
        CASE WHEN excess >= 0.5 THEN format(
            'At some ages the causes exceed the deaths from all causes, by %s in all, so their shares are of their own sum.',
            round(excess)
        ) END,
        CASE WHEN ill_defined > 0.1 * all_deaths THEN format(
            '%s%% of the deaths are ill-defined, so the true figures for other causes are higher.',
            round((100 * ill_defined / all_deaths)::numeric, 1)
        ) END
    ), '');
    RETURN NEXT;
END
$$;

-- The causes of one schedule as they were loaded. `hidden_cells` counts the cells that its source may have left out.
CREATE FUNCTION lifedb_store.loaded_causes(schedule bigint, ages integer[])
RETURNS TABLE (
    cause text, first_code integer, last_code integer, deaths double precision[], all_ages double precision, hidden_cells integer
)
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE ROWS 20
SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET plan_cache_mode = force_generic_plan SET enable_seqscan = off
SET jit = off
AS $$
DECLARE
    names text[];
    firsts integer[];
    lasts integer[];
    cell_cause integer[];
    cell_at integer[];
    cell_count double precision[];
    groups_if_hiding integer;
    first_cell integer;
    last_cell integer := 0;
BEGIN
    SELECT
        s.causes, s.first_codes, s.last_codes, s.cell_causes, cells.positions, cells.deaths,
        CASE WHEN s.hides_small_counts THEN (
            SELECT cardinality(own.ages) FROM lifedb_store.current_counts own WHERE own.id = s.schedule_id
        ) END
    INTO names, firsts, lasts, cell_cause, cell_at, cell_count, groups_if_hiding
    FROM lifedb_store.schedule_causes s
    CROSS JOIN LATERAL (
        -- A cell below the first age adds nothing, wherever it is put.
        SELECT
            array_agg(greatest(at, 1)) AS positions,
            array_agg(CASE WHEN at > 0 THEN lifedb_store.flushed(count) ELSE 0 END) AS deaths
        FROM (
            SELECT lifedb_store.cell_position(age, loaded_causes.ages) AS at, count
            FROM (SELECT unnest(s.cell_ages) AS age, unnest(s.cell_deaths) AS count) stored
            OFFSET 0
        ) placed
    ) cells
    WHERE s.schedule_id = schedule;

    FOR number IN 1..coalesce(cardinality(names), 0) LOOP
        cause := names[number];
        first_code := firsts[number];
        last_code := lasts[number];
        deaths := array_fill(0::double precision, ARRAY[cardinality(ages) + 1]);
        all_ages := 0;
        first_cell := last_cell + 1;
        last_cell := width_bucket(number - 1, cell_cause); -- the cells are in the order of their causes
        FOR cell IN first_cell..last_cell LOOP
            deaths[cell_at[cell]] := deaths[cell_at[cell]] + cell_count[cell];
            all_ages := all_ages + cell_count[cell];
        END LOOP;
        hidden_cells := greatest(groups_if_hiding - (last_cell - first_cell + 1), 0);
        RETURN NEXT;
    END LOOP;
END
$$;

-- The causes of a list, with `other` for the remainder; no rows if some loaded cause has no place in the list.
-- The arguments come from cause_totals and cause_list_runs.
CREATE FUNCTION lifedb_store.causes_in_list(
    schedule_ids bigint[], ages integer[], remainder double precision[], remainder_share double precision,
    starts integer[], causes text[]
) RETURNS TABLE (cause text, deaths double precision[], all_ages double precision, is_hiding boolean, caution text)
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT
        cause, deaths, all_ages, hidden_cells > 0,
        nullif(concat_ws(
            ' ',
            CASE WHEN all_ages IS NULL THEN 'A count is suppressed or missing, so figures that need it are null.' END,
            CASE WHEN 9 * hidden_cells > 0.05 * all_ages THEN format(
                'The source leaves out counts under 10, so up to %s deaths from this cause are missing.', 9 * hidden_cells
            ) END,
            CASE WHEN starts IS NOT NULL AND cause <> 'other' AND remainder_share > 0.02 THEN format(
                '%s%% of the deaths have no stored cause, and some may belong here.', round(100 * remainder_share)
            ) END
        ), '')
    FROM (
        SELECT
            cause, lifedb_store.sum_by_age(deaths) AS deaths, CASE WHEN count(all_ages) = count(*) THEN sum(all_ages) END AS all_ages,
            sum(hidden_cells) AS hidden_cells, bool_and(cause IS NOT NULL) OVER () AS is_all_placed
        FROM (
            SELECT
                CASE WHEN starts IS NULL THEN c.cause ELSE lifedb_store.cause_in_list(c.first_code, c.last_code, starts, causes) END,
                c.deaths, c.all_ages, c.hidden_cells
            FROM unnest(schedule_ids) id, lifedb_store.loaded_causes(id, ages) c
            UNION ALL
            SELECT 'other', remainder, lifedb_store.sum_of(remainder), 0 WHERE remainder IS NOT NULL
        ) placed (cause, deaths, all_ages, hidden_cells)
        GROUP BY cause
    ) summed
    WHERE is_all_placed;
END;

-- The populations with causes of their own, each with its cause_totals.
CREATE VIEW lifedb_store.populations_with_causes AS
SELECT k.*, c.*
FROM lifedb_store.each_population k
CROSS JOIN LATERAL (
    SELECT t.*, s.version
    FROM lifedb_store.schedule s, lifedb_store.cause_totals(s.population_id) t
    WHERE s.population_id = k.population_id AND s.is_current AND s.kind = 'causes'
    OFFSET 0
) c
ORDER BY NULL::integer;

CREATE VIEW lifedb.deaths_by_cause AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    l.cause_list, c.cause, c.age, c.age_width, c.age_group, c.deaths, c.share, k.version, c.caution
FROM lifedb_store.populations_with_causes k
CROSS JOIN lifedb_store.cause_list_runs l
CROSS JOIN LATERAL (
    SELECT
        c.cause, g.age, g.width AS age_width, g.label AS age_group, counted.deaths,
        counted.deaths / nullif(k.totals[g.i], 0) AS share,
        c.caution
    FROM (
        SELECT cause, deaths, is_hiding, nullif(concat_ws(' ', caution, k.caution), '') AS caution
        FROM lifedb_store.causes_in_list(k.schedule_ids, k.ages, k.remainder, k.remainder_share, l.starts, l.causes)
        ORDER BY NULL::integer
    ) c
    CROSS JOIN (
        SELECT
            i, k.ages[i] AS age, k.ages[i + 1] - k.ages[i] AS width,
            coalesce(lifedb_store.age_label(k.ages[i], k.ages[i + 1]), 'unknown') AS label
        FROM generate_series(1, cardinality(k.totals)) i
        ORDER BY NULL::integer
    ) g
    -- Where small counts are left out, an absent cell is anything from 0 to 9.
    CROSS JOIN LATERAL (SELECT CASE WHEN c.is_hiding THEN nullif(c.deaths[g.i], 0) ELSE c.deaths[g.i] END AS deaths) counted
    WHERE g.age IS NOT NULL OR c.deaths[g.i] IS DISTINCT FROM 0
    ORDER BY NULL::integer
) c;
