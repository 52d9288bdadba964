-- Healthy life expectancy by Sullivan's method (1971), with the variances of Jagger, Van Oyen and Robine (2007).

-- For each age of a table from the survey's first on. Every group of the survey must start at an age of the table.
CREATE FUNCTION lifedb_store.sullivan(
    ages integer[], lx double precision[], ax double precision[], ex double precision[], ex_se double precision[],
    survey_ages integer[], prevalences double precision[], respondents double precision[]
)
RETURNS TABLE (age integer, prevalence double precision, healthy_ex double precision, error double precision)
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE ROWS 20
AS $$
DECLARE
    -- The walk goes down from the open group. All is per head of those alive at the age that it has reached.
    survey_group integer := cardinality(survey_ages);
    survival double precision;
    lived double precision;
    later_healthy double precision := 0;
    group_years double precision := 0;  -- lived within the survey's group, whose ages share one sample
    later_groups_variance double precision := 0;
    group_variance double precision;
    mortality_variance double precision := 0;
    years_at_stake double precision;
    weight double precision;
BEGIN
    FOR i IN REVERSE cardinality(ages) .. 1 LOOP
        EXIT WHEN ages[i] < survey_ages[1];
        IF ages[i] < survey_ages[survey_group] THEN
            survey_group := survey_group - 1;
            later_groups_variance := later_groups_variance + group_variance;
            group_years := 0;
        END IF;
        age := ages[i];
        prevalence := prevalences[survey_group];
        survival := lifedb_store.flushed(coalesce(lx[i + 1] / lx[i], 0));
        lived := ex[i] - survival * coalesce(ex[i + 1], 0);
        healthy_ex := lifedb_store.flushed(lived * (1 - prevalence) + survival * later_healthy);

        group_years := lifedb_store.flushed(lived + survival * group_years);
        group_variance := group_years ^ 2 * lifedb_store.flushed(prevalence) * (1 - prevalence)
            / nullif(lifedb_store.flushed(respondents[survey_group]), 0);
        later_groups_variance := lifedb_store.flushed(survival ^ 2 * later_groups_variance);

        -- Each age's part in the table's own variance of ex, scaled to the healthy share of what a death there costs.
        years_at_stake := coalesce(ages[i + 1] - ages[i] - ax[i], ex[i]);
        weight := (years_at_stake * (1 - prevalence) + later_healthy) / (years_at_stake + coalesce(ex[i + 1], 0));
        mortality_variance := lifedb_store.flushed(
            survival ^ 2 * mortality_variance + lifedb_store.flushed(weight) ^ 2 * greatest(
                lifedb_store.flushed(ex_se[i]) ^ 2 - lifedb_store.flushed(survival * coalesce(ex_se[i + 1], 0)) ^ 2, 0
            )
        );

        error := sqrt(group_variance + later_groups_variance + mortality_variance);
        later_healthy := healthy_ex;
        RETURN NEXT;
    END LOOP;
END
$$;

CREATE VIEW lifedb.health_expectancies AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    k.table_id, k.method, k.version, k.is_projected,
    a.age, a.age_width, a.age_group, a.prevalence, a.ex, a.healthy_ex, a.healthy_ex_lower, a.healthy_ex_upper,
    nullif(concat_ws(' ', a.misfit, k.caution), '') AS caution
FROM lifedb_store.preferred_tables k
CROSS JOIN LATERAL (
    SELECT
        g.age, g.width AS age_width, g.label AS age_group, h.prevalence, c.ex[g.position] AS ex, h.healthy_ex,
        CASE WHEN h.error IS NOT NULL THEN greatest(h.healthy_ex - 1.959963984540054 * h.error, 0) END AS healthy_ex_lower,
        h.healthy_ex + 1.959963984540054 * h.error AS healthy_ex_upper,
        'The prevalences have a group that starts at ' || grids.stray_age::text || ', and the table has none. '
            || 'Load prevalences in the table''s groups, or prefer a table with finer ones.' AS misfit
    FROM lifedb_store.schedule s
    CROSS JOIN LATERAL (
        SELECT own.ages, survey.ages AS survey_ages, (SELECT min(x) FROM unnest(survey.ages) x WHERE x <> ALL (own.ages)) AS stray_age
        FROM lifedb_store.age_grid own, lifedb_store.age_grid survey
        WHERE own.id = k.grid_id AND survey.id = s.grid_id
        OFFSET 0
    ) grids
    CROSS JOIN LATERAL (SELECT * FROM lifedb_store.life_table_columns WHERE table_id = k.table_id OFFSET 0) c
    CROSS JOIN LATERAL (
        SELECT * FROM lifedb_store.sullivan(
            grids.ages, c.lx, c.ax, c.ex, k.ex_se, grids.survey_ages, s.prevalence, s.respondents
        )
        WHERE grids.stray_age IS NULL
        UNION ALL
        SELECT unnest(grids.ages), NULL, NULL, NULL WHERE grids.stray_age IS NOT NULL
    ) h
    CROSS JOIN LATERAL (SELECT * FROM lifedb_store.age_group WHERE grid_id = k.grid_id AND age = h.age OFFSET 0) g
    WHERE s.population_id = k.population_id AND s.kind = 'prevalence' AND s.is_current
    OFFSET 0
) a;
