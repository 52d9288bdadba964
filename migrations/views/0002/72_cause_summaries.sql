-- What each cause does to a life table. A cause's rate is the table's own times the cause's share of the deaths.
-- The loops call no function of lifedb_store, because readers run them under their own rights.

-- A cause's share of the deaths in each of the `wanted` groups, from all the groups of `ages` that overlap it.
-- A group without deaths takes the share of the nearest younger one that has some, or else of the nearest older.
CREATE FUNCTION lifedb_store.shares_at(deaths double precision[], totals double precision[], ages integer[], wanted integer[])
RETURNS double precision[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
AS $$
DECLARE
    shares double precision[];
    share double precision;
    part double precision;
    whole double precision;
BEGIN
    FOR i IN 1..cardinality(ages) LOOP
        CONTINUE WHEN totals[i] = 0;
        share := deaths[i] / totals[i];
        EXIT;
    END LOOP;
    IF ages = wanted THEN -- the usual case, at a fraction of the cost
        shares := array_fill(share, ARRAY[cardinality(wanted)]);
        FOR i IN 2..cardinality(wanted) LOOP
            shares[i] := CASE WHEN totals[i] = 0 THEN shares[i - 1] ELSE deaths[i] / totals[i] END;
        END LOOP;
        RETURN shares;
    END IF;
    FOR i IN 1..cardinality(wanted) LOOP
        part := 0;
        whole := 0;
        FOR j IN width_bucket(wanted[i], ages)..coalesce(width_bucket(wanted[i + 1] - 1, ages), cardinality(ages)) LOOP
            part := part + deaths[j];
            whole := whole + totals[j];
        END LOOP;
        share := CASE WHEN whole = 0 THEN share ELSE part / whole END;
        shares[i] := share;
    END LOOP;
    RETURN shares;
END
$$;

-- Life expectancy under Gompertz's law with slope 0.1, at the age where the force of mortality is z / 10.
-- It is 10 exp(z) E1(z): by the series of the exponential integral, or for a large z by its continued fraction.
CREATE FUNCTION lifedb_store.gompertz_expectancy(z double precision) RETURNS double precision
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
AS $$
DECLARE
    tail double precision := 0;
BEGIN
    IF z > 3 THEN
        FOR k IN REVERSE 24..1 LOOP
            tail := k * k / (z + 2 * k + 1 - tail);
        END LOOP;
        RETURN 10 / (z + 1 - tail);
    END IF;
    FOR k IN REVERSE 24..1 LOOP
        tail := z / k * (1::double precision / k - tail);
    END LOOP;
    RETURN 10 * exp(z) * (tail - 0.5772156649015329 - ln(z));
END
$$;

-- The z that gives this life expectancy, by Newton's method on ln(z). It starts from a bound just above the answer.
CREATE FUNCTION lifedb_store.gompertz_level(expectancy double precision) RETURNS double precision
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp
AS $$
DECLARE
    wanted double precision := least(greatest(expectancy, 0.02), 130);
    z double precision := 1 / (exp(wanted / 10) - 1);
    reached double precision;
BEGIN
    FOR step IN 1..20 LOOP
        reached := lifedb_store.gompertz_expectancy(z);
        EXIT WHEN abs(reached - wanted) < 1e-10 * wanted;
        z := z * exp((wanted - reached) / (z * reached - 10));
    END LOOP;
    RETURN z;
END
$$;

-- A table made ready for causes on the grid `cause_ages`, which may be finer or wider. A band is a run of the table's
-- groups that overlap the same groups of causes, and so have the same shares. What is linear in the shares is summed
-- by band once, which leaves each cause one step per age.
--   by group of the table, without the open one
--       widths, unlived (the years of the width that one who enters loses), log_px
--   by band
--       band_ages, band_starts (positions), deaths (out of 1), band_log_px, lost_before_75, disparity
--   by group of causes
--       years_left (life expectancy at death; 0 below the table), years_before_75
CREATE FUNCTION lifedb_store.table_in_bands(
    ages integer[], qx double precision[], ax double precision[], lx double precision[], ex double precision[], cause_ages integer[]
) RETURNS TABLE (
    widths double precision[], unlived double precision[], log_px double precision[],
    band_ages integer[], band_starts integer[], deaths double precision[], band_log_px double precision[],
    lost_before_75 double precision[], disparity double precision[],
    years_left double precision[], years_before_75 double precision[]
)
LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC
    WITH groups AS MATERIALIZED (
        SELECT
            i, age, width, first_cause, last_cause, dx, ax, q * (width - ax) AS unlived,
            CASE WHEN width IS NULL THEN 0 ELSE ln(1 - q) END AS log_px,
            coalesce(e + ax / width * (next_e - e), e) AS years_left
        FROM (
            SELECT
                i, ages[i] AS age, (ages[i + 1] - ages[i])::double precision AS width,
                width_bucket(ages[i], cause_ages) AS first_cause,
                coalesce(width_bucket(ages[i + 1] - 1, cause_ages), cardinality(cause_ages)) AS last_cause,
                lifedb_store.flushed(qx[i]) AS q, lifedb_store.flushed(ax[i]) AS ax,
                lifedb_store.flushed(lifedb_store.flushed(lx[i]) * lifedb_store.flushed(qx[i]) / 100000) AS dx,
                lifedb_store.flushed(ex[i]) AS e, lifedb_store.flushed(ex[i + 1]) AS next_e
            FROM generate_series(1, cardinality(ages)) i
            OFFSET 0
        ) stored
    ), bands AS MATERIALIZED (
        SELECT
            first_cause, last_cause, min(age) AS age, min(i) AS start, sum(dx) AS dx, sum(log_px) AS log_px,
            coalesce(sum(dx * (75 - age - ax)) FILTER (WHERE age < 75), 0) AS lost_before_75,
            sum(dx * years_left) AS disparity, avg(years_left) AS years_left
        FROM groups
        GROUP BY first_cause, last_cause
        ORDER BY first_cause, last_cause
    )
    SELECT by_group.*, by_band.*, by_cause_group.*
    FROM (
        SELECT coalesce(array_agg(width), '{}'), coalesce(array_agg(unlived), '{}'), coalesce(array_agg(log_px), '{}')
        FROM groups
        WHERE width IS NOT NULL
    ) by_group, (
        SELECT
            array_agg(age), array_agg(start) || cardinality(ages), array_agg(dx), array_agg(log_px),
            array_agg(lost_before_75), array_agg(disparity)
        FROM bands
    ) by_band, (
        SELECT array_agg(years_left), CASE WHEN 75 = ANY (cause_ages) THEN array_agg(years_before_75) END
        FROM (
            SELECT
                coalesce(sum(disparity) / nullif(sum(dx), 0), avg(years_left)) AS years_left,
                greatest(75 - (cause_ages[j] + cause_ages[j + 1])::double precision / 2, 0) AS years_before_75
            FROM (
                SELECT generate_series(first_cause, last_cause) AS j, disparity, dx, years_left FROM bands
                UNION ALL
                SELECT generate_series(1, width_bucket(ages[1], cause_ages) - 1), 0, 0, 0
            ) overlapped
            WHERE j > 0
            GROUP BY j
            ORDER BY j
        ) weights
    ) by_cause_group;
END;

-- What a cause with these shares, one for each band, does to a table. Without the cause (Chiang 1968), one who is at
-- the first age lives `years_before_open`, and `open_survivors` of 1 reach the open group.
CREATE FUNCTION lifedb_store.cause_effects(
    shares double precision[], widths double precision[], unlived double precision[], log_px double precision[],
    band_starts integer[], deaths double precision[], band_log_px double precision[], band_lost double precision[],
    disparity double precision[],
    OUT probability double precision, OUT lost_before_75 double precision, OUT e_dagger double precision,
    OUT years_before_open double precision, OUT open_survivors double precision
)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
AS $$
DECLARE
    rest double precision; -- of the death rate
    log_survivors double precision := 0;
BEGIN
    probability := 0;
    lost_before_75 := 0;
    e_dagger := 0;
    years_before_open := 0;
    FOR band IN REVERSE cardinality(shares)..1 LOOP
        probability := probability + shares[band] * deaths[band];
        e_dagger := e_dagger + shares[band] * disparity[band];
        lost_before_75 := lost_before_75 + CASE WHEN band_lost[band] = 0 THEN 0 ELSE shares[band] * band_lost[band] END;
        rest := 1 - shares[band];
        log_survivors := log_survivors + rest * band_log_px[band];
        FOR i IN REVERSE band_starts[band + 1] - 1..band_starts[band] LOOP
            years_before_open := widths[i] - rest * unlived[i] + exp(rest * log_px[i]) * years_before_open;
        END LOOP;
    END LOOP;
    open_survivors := CASE WHEN log_survivors < -100 THEN 0 ELSE exp(log_survivors) END; -- an underflow would be an error
END
$$;

-- The sum of the deaths times their weights. A missing count makes it null, unless its weight is 0.
CREATE FUNCTION lifedb_store.weighted_sum(deaths double precision[], weights double precision[]) RETURNS double precision
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
AS $$
DECLARE
    total double precision := 0;
BEGIN
    FOR i IN 1..cardinality(weights) LOOP
        total := total + CASE WHEN weights[i] = 0 THEN 0 ELSE deaths[i] * weights[i] END;
    END LOOP;
    RETURN total;
END
$$;

-- Whether a table may have causes: some population of its place and first year has them. This is the quick test, and
-- cause_totals the exact one. A table that a cause was deleted from no longer has the stored shares.
CREATE VIEW lifedb_store.tables_near_causes AS
SELECT k.*
FROM lifedb_store.preferred_tables k
WHERE ('cause_deleted' = ANY (k.flags)) IS NOT TRUE AND (k.place_id, k.first_year) IN (
    SELECT p.place_id, p.first_year
    FROM lifedb_store.population p
    JOIN lifedb_store.schedule s ON s.population_id = p.id AND s.is_current AND s.kind = 'causes'
)
ORDER BY NULL::integer;

CREATE VIEW lifedb.cause_summaries AS
SELECT
    k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start,
    k.table_id, k.method, k.version, k.is_projected,
    c.*
FROM lifedb_store.tables_near_causes k
CROSS JOIN LATERAL (
    SELECT
        l.cause_list, c.cause, c.all_ages AS deaths, effects.probability, gain.e0_gain, c.yll, c.pyll_75,
        nullif(concat_ws(
            ' ',
            CASE
                WHEN t.band_ages[1] < t.cause_ages[1] THEN format(
                    'The causes start at age %s, and the table earlier. Load rows for the younger ages, with 0 if none died.',
                    t.cause_ages[1]
                )
                WHEN c.open_rest = 0 THEN format(
                    'All the deaths at %s+ are from this cause, so without it life would not end. Use a lower --open-age.',
                    k.open_age
                )
                WHEN gain.e0_gain - gain.e0_gain_gompertz > 0.1 THEN format(
                    'The open group (%s+) inflates the gain, by keeping the death rate of those saved constant.', k.open_age
                ) || ' In e0_gain_gompertz it rises.'
            END,
            c.caution, t.caution, k.caution
        ), '') AS caution,
        gain.e0_gain_gompertz, CASE WHEN t.has_age_75 THEN effects.lost_before_75 END AS lost_before_75, effects.e_dagger
    FROM (
        SELECT
            banded.*, own.ex[1] AS first_ex, lifedb_store.flushed(own.ex[cardinality(own.ex)]) AS open_ex,
            75 = ANY (grid.ages) AS has_age_75, closure.*,
            causes.schedule_ids, causes.ages AS cause_ages, causes.totals, causes.remainder, causes.remainder_share, causes.caution,
            lifedb_store.spreading(causes.totals[:cardinality(causes.ages)], causes.totals[cardinality(causes.totals)]) AS spreading
        FROM lifedb_store.cause_totals(k.population_id) causes
        CROSS JOIN (SELECT * FROM lifedb_store.life_table_columns WHERE table_id = k.table_id OFFSET 0) own
        CROSS JOIN (SELECT ages FROM lifedb_store.age_grid WHERE id = k.grid_id OFFSET 0) grid
        CROSS JOIN LATERAL lifedb_store.table_in_bands(grid.ages, own.qx, own.ax, own.lx, own.ex, causes.ages) banded
        CROSS JOIN LATERAL (
            SELECT z, lifedb_store.gompertz_expectancy(z) AS gompertz_ex
            FROM lifedb_store.gompertz_level(own.ex[cardinality(own.ex)]) z
        ) closure
        OFFSET 0
    ) t
    CROSS JOIN lifedb_store.cause_list_runs l
    CROSS JOIN LATERAL (
        SELECT
            cause, all_ages, caution, shares,
            -- What is left of the open group's rate. Below a billionth, it is only the rounding of a sum.
            CASE WHEN shares[cardinality(shares)] > 1 - 1e-9 THEN 0 ELSE 1 - shares[cardinality(shares)] END AS open_rest,
            t.spreading * lifedb_store.weighted_sum(deaths, t.years_left) AS yll,
            t.spreading * lifedb_store.weighted_sum(deaths, t.years_before_75) AS pyll_75
        FROM (
            SELECT *, lifedb_store.shares_at(deaths, t.totals, t.cause_ages, t.band_ages) AS shares
            FROM lifedb_store.causes_in_list(t.schedule_ids, t.cause_ages, t.remainder, t.remainder_share, l.starts, l.causes)
            ORDER BY NULL::integer
        ) in_list
    ) c
    CROSS JOIN LATERAL lifedb_store.cause_effects(
        c.shares, t.widths, t.unlived, t.log_px, t.band_starts, t.deaths, t.band_log_px, t.lost_before_75, t.disparity
    ) effects
    CROSS JOIN LATERAL (
        SELECT
            before_open + survivors * t.open_ex / nullif(c.open_rest, 0) AS e0_gain,
            before_open + survivors * (t.open_ex + lifedb_store.gompertz_expectancy(t.z * nullif(c.open_rest, 0)) - t.gompertz_ex)
                AS e0_gain_gompertz
        FROM (
            -- A cause without deaths gains exactly nothing, and not a rounding error.
            SELECT
                CASE WHEN effects.probability = 0 THEN 0 ELSE effects.years_before_open - t.first_ex END AS before_open,
                CASE WHEN effects.probability = 0 THEN 0 ELSE effects.open_survivors END AS survivors
        ) parts
        OFFSET 0
    ) gain
    ORDER BY NULL::integer
) c;
