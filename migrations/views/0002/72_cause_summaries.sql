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
    IF ages = wanted THEN -- the usual case, at a third of the cost
        FOR i IN 1..cardinality(wanted) LOOP
            share := CASE WHEN totals[i] = 0 THEN share ELSE deaths[i] / totals[i] END;
            shares[i] := share;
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

-- One walk through a table, for a cause with these shares. `dx` is out of 1, and `years_left` is each group's life
-- expectancy at death. Without the cause (Chiang 1968), `open_survivors` of 1 reach the open group, and life expectancy
-- gains `gain_before_open` plus what they gain there. It is summed as differences, so no share gives no gain exactly.
CREATE FUNCTION lifedb_store.cause_effects(
    shares double precision[], ages integer[], qx double precision[], ax double precision[], ex double precision[],
    dx double precision[], years_left double precision[],
    OUT probability double precision, OUT lost_before_75 double precision, OUT e_dagger double precision,
    OUT gain_before_open double precision, OUT open_survivors double precision
)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
AS $$
DECLARE
    open_group integer := cardinality(ages);
    died double precision := dx[open_group] * shares[open_group];
    alive double precision := 1;
    px double precision; -- without the cause
BEGIN
    probability := died;
    e_dagger := died * years_left[open_group];
    lost_before_75 := CASE WHEN 75 = ANY (ages) THEN 0 END;
    gain_before_open := 0;
    FOR i IN 1..open_group - 1 LOOP
        died := dx[i] * shares[i];
        probability := probability + died;
        e_dagger := e_dagger + died * years_left[i];
        lost_before_75 := lost_before_75 + CASE WHEN ages[i] < 75 THEN died * (75 - ages[i] - ax[i]) ELSE 0 END;
        px := (1 - qx[i]) ^ (1 - shares[i]);
        gain_before_open := gain_before_open
            + alive * (shares[i] * qx[i] * (ages[i + 1] - ages[i] - ax[i]) + (px - (1 - qx[i])) * ex[i + 1]);
        alive := CASE WHEN alive < 1e-50 THEN 0 ELSE alive * px END; -- an underflow would be an error
    END LOOP;
    open_survivors := alive;
END
$$;

-- A table's columns as cause_effects takes them. Select from it by table_id.
CREATE VIEW lifedb_store.decrement_columns AS
SELECT t.id AS table_id, g.ages, arrays.*
FROM lifedb_store.life_table t
CROSS JOIN LATERAL (SELECT * FROM lifedb_store.life_table_columns WHERE table_id = t.id OFFSET 0) c
CROSS JOIN LATERAL (SELECT ages FROM lifedb_store.age_grid WHERE id = t.grid_id OFFSET 0) g
CROSS JOIN LATERAL (
    SELECT
        array_agg(qx) AS qx, array_agg(ax) AS ax, array_agg(ex) AS ex, array_agg(lifedb_store.flushed(lx * qx / 100000)) AS dx,
        array_agg(coalesce(ex + ax / width * (next_ex - ex), ex)) AS years_left
    FROM (
        SELECT
            lifedb_store.flushed(c.qx[i]) AS qx, lifedb_store.flushed(c.ax[i]) AS ax, lifedb_store.flushed(c.lx[i]) AS lx,
            lifedb_store.flushed(c.ex[i]) AS ex, lifedb_store.flushed(c.ex[i + 1]) AS next_ex,
            g.ages[i + 1] - g.ages[i] AS width
        FROM generate_series(1, cardinality(g.ages)) i
        OFFSET 0
    ) at_age
) arrays;

-- The life expectancy at death in each of the `wanted` groups: the mean over the table's deaths in the groups that
-- overlap it. Deaths below the table's first age lose nothing.
CREATE FUNCTION lifedb_store.years_left_at(years_left double precision[], dx double precision[], ages integer[], wanted integer[])
RETURNS double precision[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN ages = wanted THEN years_left ELSE ARRAY(
    SELECT (
        SELECT coalesce(sum(dx[j] * years_left[j]) / nullif(sum(dx[j]), 0), avg(years_left[j]), 0)
        FROM generate_series(width_bucket(wanted[i], ages), coalesce(width_bucket(wanted[i + 1] - 1, ages), cardinality(ages))) j
    )
    FROM generate_series(1, cardinality(wanted)) i
) END;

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
                WHEN t.ages[1] < t.cause_ages[1] THEN format(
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
        gain.e0_gain_gompertz, effects.lost_before_75, effects.e_dagger
    FROM (
        SELECT
            own.*, own.ex[cardinality(own.ages)] AS open_ex, closure.*,
            causes.schedule_ids, causes.ages AS cause_ages, causes.totals, causes.remainder, causes.remainder_share, causes.caution,
            lifedb_store.spreading(causes.totals[:cardinality(causes.ages)], causes.totals[cardinality(causes.totals)]) AS spreading,
            lifedb_store.years_left_at(own.years_left, own.dx, own.ages, causes.ages) AS years_left_by_group,
            CASE WHEN 75 = ANY (causes.ages) THEN ARRAY(
                SELECT 75 - (causes.ages[i] + causes.ages[i + 1])::double precision / 2
                FROM generate_series(1, array_position(causes.ages, 75) - 1) i
            ) END AS years_before_75
        FROM lifedb_store.cause_totals(k.population_id) causes
        CROSS JOIN (SELECT * FROM lifedb_store.decrement_columns WHERE table_id = k.table_id OFFSET 0) own
        CROSS JOIN LATERAL (
            SELECT z, lifedb_store.gompertz_expectancy(z) AS gompertz_ex
            FROM lifedb_store.gompertz_level(own.ex[cardinality(own.ages)]) z
        ) closure
        OFFSET 0
    ) t
    CROSS JOIN lifedb_store.cause_list_runs l
    CROSS JOIN LATERAL (
        SELECT
            cause, all_ages, caution, shares,
            -- What is left of the open group's rate. Below a billionth, it is only the rounding of a sum.
            CASE WHEN shares[cardinality(shares)] > 1 - 1e-9 THEN 0 ELSE 1 - shares[cardinality(shares)] END AS open_rest,
            t.spreading * lifedb_store.weighted_sum(deaths, t.years_left_by_group) AS yll,
            t.spreading * lifedb_store.weighted_sum(deaths, t.years_before_75) AS pyll_75
        FROM (
            SELECT *, lifedb_store.shares_at(deaths, t.totals, t.cause_ages, t.ages) AS shares
            FROM lifedb_store.causes_in_list(t.schedule_ids, t.cause_ages, t.remainder, t.remainder_share, l.starts, l.causes)
            ORDER BY NULL::integer
        ) in_list
    ) c
    CROSS JOIN LATERAL lifedb_store.cause_effects(c.shares, t.ages, t.qx, t.ax, t.ex, t.dx, t.years_left) effects
    CROSS JOIN LATERAL (
        SELECT
            effects.gain_before_open + effects.open_survivors * (t.open_ex / nullif(c.open_rest, 0) - t.open_ex) AS e0_gain,
            effects.gain_before_open
                + effects.open_survivors * (lifedb_store.gompertz_expectancy(t.z * nullif(c.open_rest, 0)) - t.gompertz_ex)
                AS e0_gain_gompertz
        OFFSET 0
    ) gain
    ORDER BY NULL::integer
) c;
