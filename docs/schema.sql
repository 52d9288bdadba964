-- The schema as the newest revision leaves it. This file is generated, and is for reading: `lifedb init` makes the
-- real one, from the commented scripts under migrations/views/.

CREATE TABLE lifedb_store.age_grid (
    id bigint NOT NULL,
    ages integer[] NOT NULL,
    PRIMARY KEY (id),
    CHECK (lifedb_store.rises(ages) AND (0 <= ALL (ages)) AND (150 >= ALL (ages)))
);

CREATE TABLE lifedb_store.age_group (
    grid_id bigint NOT NULL,
    position integer NOT NULL,
    age integer NOT NULL,
    width integer,
    label text NOT NULL,
    survival_rule text,
    UNIQUE (grid_id, age),
    PRIMARY KEY (grid_id, "position"),
    FOREIGN KEY (grid_id) REFERENCES lifedb_store.age_grid(id),
    CHECK (survival_rule = ANY (ARRAY['next'::text, 'birth'::text, 'under five'::text, 'to open'::text]))
);

CREATE TABLE lifedb_store.alembic_version (
    version_num character varying(32) NOT NULL,
    PRIMARY KEY (version_num)
);

CREATE TABLE lifedb_store.cause_range (
    cause_list text NOT NULL,
    first_code text NOT NULL,
    last_code text NOT NULL,
    cause text NOT NULL,
    is_built_in boolean NOT NULL,
    PRIMARY KEY (cause_list, first_code),
    CHECK (length(cause) >= 1 AND length(cause) <= 200),
    CHECK (length(cause_list) >= 1 AND length(cause_list) <= 200),
    CHECK (first_code ~ '^[A-Z][0-9]{2}$'::text AND last_code ~ '^[A-Z][0-9]{2}$'::text AND first_code <= (last_code COLLATE "C"))
);

CREATE TABLE lifedb_store.dataset (
    id bigint NOT NULL,
    name text NOT NULL,
    UNIQUE (name),
    PRIMARY KEY (id),
    CHECK (length(name) >= 1 AND length(name) <= 200)
);

CREATE TABLE lifedb_store.dataset_lock (
    slot integer NOT NULL,
    PRIMARY KEY (slot)
);

CREATE TABLE lifedb_store.flag (
    name text NOT NULL,
    meaning text NOT NULL,
    remedy text,
    PRIMARY KEY (name)
);

CREATE TABLE lifedb_store.graduation_fit (
    table_id bigint NOT NULL,
    grid_id bigint NOT NULL,
    observed double precision[] NOT NULL,
    expected double precision[] NOT NULL,
    PRIMARY KEY (table_id),
    FOREIGN KEY (grid_id) REFERENCES lifedb_store.age_grid(id),
    FOREIGN KEY (table_id) REFERENCES lifedb_store.life_table(id),
    CHECK ((0::double precision <= ALL (expected)) AND ('Infinity'::double precision > ALL (expected))),
    CHECK ((0::double precision <= ALL (observed)) AND ('Infinity'::double precision > ALL (observed)))
);

CREATE TABLE lifedb_store.life_table (
    id bigint NOT NULL,
    population_id bigint NOT NULL,
    run_id bigint NOT NULL,
    grid_id bigint NOT NULL,
    line_rank bigint NOT NULL,
    e0 double precision,
    e65 double precision,
    q0 double precision,
    q5 double precision,
    q15_60 double precision,
    median_age double precision,
    modal_age double precision,
    e_dagger double precision,
    e0_lower double precision,
    e0_upper double precision,
    gini double precision,
    line text NOT NULL,
    version integer NOT NULL,
    is_current boolean NOT NULL,
    is_stale boolean NOT NULL,
    is_projected boolean NOT NULL,
    identity bytea NOT NULL,
    schedule_ids bigint[],
    source_ids bigint[],
    standard_ids bigint[],
    flags text[],
    parameters jsonb,
    ex_se double precision[],
    open_age integer,
    is_assessed boolean NOT NULL,
    confirmed_identity bytea,
    caution text,
    flag_details jsonb,
    UNIQUE (population_id, line, version),
    PRIMARY KEY (id),
    FOREIGN KEY (grid_id) REFERENCES lifedb_store.age_grid(id),
    FOREIGN KEY (population_id) REFERENCES lifedb_store.population(id),
    FOREIGN KEY (run_id) REFERENCES lifedb_store.run(id),
    CHECK (e0 >= 0::double precision AND e0 < 'Infinity'::double precision),
    CHECK (e0_lower <= e0_upper AND e0_upper < 'Infinity'::double precision),
    CHECK (e65 >= 0::double precision AND e65 < 'Infinity'::double precision),
    CHECK (e_dagger >= 0::double precision AND e_dagger < 'Infinity'::double precision),
    CHECK ((0::double precision <= ALL (ex_se)) AND ('Infinity'::double precision > ALL (ex_se))),
    CHECK (median_age >= 0::double precision AND median_age < 'Infinity'::double precision),
    CHECK (modal_age >= 0::double precision AND modal_age < 'Infinity'::double precision),
    CHECK (q0 <= 1::double precision AND q5 <= 1::double precision AND q15_60 <= 1::double precision),
    CHECK (q0 >= 0::double precision AND q0 < 'Infinity'::double precision),
    CHECK (q15_60 >= 0::double precision AND q15_60 < 'Infinity'::double precision),
    CHECK (q5 >= 0::double precision AND q5 < 'Infinity'::double precision),
    CHECK (version >= 1)
);
CREATE UNIQUE INDEX life_table_one_current ON lifedb_store.life_table USING btree (population_id, line) WHERE is_current;
CREATE INDEX life_table_stale ON lifedb_store.life_table USING btree (population_id) WHERE (is_current AND is_stale);
CREATE INDEX life_table_unassessed ON lifedb_store.life_table USING btree (population_id) WHERE (is_current AND (NOT is_assessed));

CREATE TABLE lifedb_store.life_table_columns (
    table_id bigint NOT NULL,
    qx double precision[] NOT NULL,
    ax double precision[] NOT NULL,
    lx double precision[] NOT NULL,
    ex double precision[] NOT NULL,
    PRIMARY KEY (table_id),
    FOREIGN KEY (table_id) REFERENCES lifedb_store.life_table(id),
    CHECK (((0::double precision <= ALL (ax)) AND ('Infinity'::double precision > ALL (ax))) IS TRUE),
    CHECK (((0::double precision < ALL (ex)) AND ('Infinity'::double precision > ALL (ex))) IS TRUE),
    CHECK ((lx[1] = 100000::double precision AND (0::double precision < ALL (lx)) AND lifedb_store.never_rises(lx)) IS TRUE),
    CHECK (((0::double precision <= ALL (qx)) AND (1::double precision >= ALL (qx)) AND qx[cardinality(qx)] = 1::double precision) IS TRUE),
    CHECK (cardinality(qx) = cardinality(ax) AND cardinality(qx) = cardinality(lx) AND cardinality(qx) = cardinality(ex))
);

CREATE TABLE lifedb_store.load (
    id bigint NOT NULL,
    dataset_id bigint NOT NULL,
    options jsonb NOT NULL,
    loaded_at timestamp with time zone NOT NULL,
    made_by text NOT NULL,
    lifedb_version text NOT NULL,
    note text,
    withdrawn_at timestamp with time zone,
    PRIMARY KEY (id),
    FOREIGN KEY (dataset_id) REFERENCES lifedb_store.dataset(id)
);

CREATE TABLE lifedb_store.load_file (
    id bigint NOT NULL,
    load_id bigint NOT NULL,
    name text NOT NULL,
    sha256 text NOT NULL,
    bytes bigint NOT NULL,
    format text NOT NULL,
    new integer NOT NULL,
    revised integer NOT NULL,
    unchanged integer NOT NULL,
    warnings text,
    PRIMARY KEY (id),
    FOREIGN KEY (load_id) REFERENCES lifedb_store.load(id)
);

CREATE TABLE lifedb_store.place (
    id bigint NOT NULL,
    dataset_id bigint NOT NULL,
    name text NOT NULL,
    folded_name text NOT NULL,
    code text,
    country text,
    level text NOT NULL,
    UNIQUE NULLS NOT DISTINCT (folded_name, dataset_id, country),
    PRIMARY KEY (id),
    FOREIGN KEY (dataset_id) REFERENCES lifedb_store.dataset(id),
    CHECK (length(code) >= 1 AND length(code) <= 200),
    CHECK (level = ANY (ARRAY['country'::text, 'subnational'::text, 'aggregate'::text, 'unknown'::text])),
    CHECK (length(name) >= 1 AND length(name) <= 200)
);
CREATE INDEX place_by_code ON lifedb_store.place USING btree (code);
CREATE INDEX place_by_name ON lifedb_store.place USING btree (name);
CREATE UNIQUE INDEX place_code_unique_in_any_case ON lifedb_store.place USING btree (lower(code), dataset_id);

CREATE TABLE lifedb_store.place_alias (
    place_id bigint NOT NULL,
    folded_name text NOT NULL,
    name text NOT NULL,
    PRIMARY KEY (place_id, folded_name),
    FOREIGN KEY (place_id) REFERENCES lifedb_store.place(id),
    CHECK (length(name) >= 1 AND length(name) <= 200)
);

CREATE TABLE lifedb_store.population (
    id bigint NOT NULL,
    place_id bigint NOT NULL,
    sex text NOT NULL,
    first_year integer NOT NULL,
    last_year integer NOT NULL,
    UNIQUE (place_id, sex, first_year, last_year),
    PRIMARY KEY (id),
    FOREIGN KEY (place_id) REFERENCES lifedb_store.place(id),
    CHECK (sex = ANY (ARRAY['female'::text, 'male'::text, 'both'::text])),
    CHECK (1 <= first_year AND first_year <= last_year AND last_year <= 9999)
);

CREATE TABLE lifedb_store.preferred_line (
    place_id bigint NOT NULL,
    sex text NOT NULL,
    line text NOT NULL,
    PRIMARY KEY (place_id, sex),
    FOREIGN KEY (place_id) REFERENCES lifedb_store.place(id)
);

CREATE TABLE lifedb_store.preferred_table (
    table_id bigint NOT NULL,
    since timestamp with time zone NOT NULL,
    population_id bigint NOT NULL,
    until timestamp with time zone,
    PRIMARY KEY (table_id, since),
    FOREIGN KEY (table_id) REFERENCES lifedb_store.life_table(id)
);
CREATE UNIQUE INDEX preferred_table_one_current ON lifedb_store.preferred_table USING btree (population_id) WHERE (until IS NULL);

CREATE TABLE lifedb_store.run (
    id bigint NOT NULL,
    command text NOT NULL,
    line text NOT NULL,
    method text NOT NULL,
    revision integer NOT NULL,
    options jsonb NOT NULL,
    tables integer NOT NULL,
    skipped integer NOT NULL,
    computed_at timestamp with time zone NOT NULL,
    made_by text NOT NULL,
    lifedb_version text NOT NULL,
    note text,
    PRIMARY KEY (id),
    CHECK (length(line) >= 1 AND length(line) <= 200)
);

CREATE TABLE lifedb_store.schedule (
    id bigint NOT NULL,
    population_id bigint NOT NULL,
    grid_id bigint NOT NULL,
    file_id bigint,
    kind text NOT NULL,
    version integer NOT NULL,
    is_current boolean NOT NULL,
    digest bytea NOT NULL,
    unknown_age double precision,
    year_fraction double precision,
    count_gap double precision,
    source_ids bigint[],
    count double precision[],
    mx double precision[],
    qx double precision[],
    lx double precision[],
    ax double precision[],
    ex double precision[],
    prevalence double precision[],
    respondents double precision[],
    UNIQUE (population_id, kind, version),
    PRIMARY KEY (id),
    FOREIGN KEY (file_id) REFERENCES lifedb_store.load_file(id),
    FOREIGN KEY (grid_id) REFERENCES lifedb_store.age_grid(id),
    FOREIGN KEY (population_id) REFERENCES lifedb_store.population(id),
    CHECK ((0::double precision <= ALL (ax)) AND ('Infinity'::double precision > ALL (ax))),
    CHECK ((count IS NULL) = (kind = ANY (ARRAY['given'::text, 'rates'::text, 'prevalence'::text]))),
    CHECK ((0::double precision <= ALL (count)) AND ('Infinity'::double precision > ALL (count))),
    CHECK ((0::double precision <= ALL (ex)) AND ('Infinity'::double precision > ALL (ex))),
    CHECK ((file_id IS NULL) = (kind = 'estimated_exposure'::text)),
    CHECK (kind = ANY (ARRAY['deaths'::text, 'population'::text, 'exposure'::text, 'dated_population'::text, 'year_end_population'::text, 'estimated_exposure'::text, 'given'::text, 'rates'::text, 'births'::text, 'causes'::text, 'prevalence'::text])),
    CHECK ((0::double precision <= ALL (lx)) AND ('Infinity'::double precision > ALL (lx))),
    CHECK ((0::double precision <= ALL (mx)) AND ('Infinity'::double precision > ALL (mx))),
    CHECK ((0::double precision <= ALL (prevalence)) AND (1::double precision >= ALL (prevalence))),
    CHECK ((0::double precision <= ALL (qx)) AND (1::double precision >= ALL (qx))),
    CHECK ((0::double precision <= ALL (respondents)) AND ('Infinity'::double precision > ALL (respondents))),
    CHECK (unknown_age >= 0::double precision AND unknown_age < 'Infinity'::double precision),
    CHECK (version >= 1),
    CHECK (year_fraction >= 0::double precision AND year_fraction <= 1::double precision)
);
CREATE UNIQUE INDEX schedule_one_current ON lifedb_store.schedule USING btree (population_id, kind) WHERE is_current;

CREATE TABLE lifedb_store.schedule_causes (
    schedule_id bigint NOT NULL,
    hides_small_counts boolean NOT NULL,
    causes text[] NOT NULL,
    first_codes integer[] NOT NULL,
    last_codes integer[] NOT NULL,
    cell_causes integer[] NOT NULL,
    cell_ages integer[] NOT NULL,
    cell_deaths double precision[] NOT NULL,
    PRIMARY KEY (schedule_id),
    FOREIGN KEY (schedule_id) REFERENCES lifedb_store.schedule(id) ON DELETE CASCADE,
    CHECK ((0::double precision <= ALL (cell_deaths)) AND ('Infinity'::double precision > ALL (cell_deaths))),
    CHECK (cardinality(causes) = cardinality(first_codes) AND cardinality(causes) = cardinality(last_codes)),
    CHECK (cardinality(cell_deaths) = cardinality(cell_causes) AND cardinality(cell_deaths) = cardinality(cell_ages))
);

CREATE TABLE lifedb_store.skip (
    population_id bigint NOT NULL,
    line text NOT NULL,
    run_id bigint NOT NULL,
    identity bytea NOT NULL,
    reason text NOT NULL,
    PRIMARY KEY (population_id, line),
    FOREIGN KEY (population_id) REFERENCES lifedb_store.population(id),
    FOREIGN KEY (run_id) REFERENCES lifedb_store.run(id)
);

CREATE TABLE lifedb_store.standard (
    id bigint NOT NULL,
    grid_id bigint NOT NULL,
    name text NOT NULL,
    sex text NOT NULL,
    level double precision,
    version integer NOT NULL,
    is_current boolean NOT NULL,
    kind text NOT NULL,
    source text NOT NULL,
    digest bytea NOT NULL,
    added_at timestamp with time zone NOT NULL,
    made_by text NOT NULL,
    lifedb_version text NOT NULL,
    note text,
    mx double precision[],
    qx double precision[],
    ax double precision[],
    lx double precision[],
    logit double precision[],
    weight double precision[],
    parameters jsonb,
    schedule_ids bigint[],
    UNIQUE NULLS NOT DISTINCT (name, sex, level, version),
    PRIMARY KEY (id),
    FOREIGN KEY (grid_id) REFERENCES lifedb_store.age_grid(id),
    CHECK ((0::double precision <= ALL (ax)) AND ('Infinity'::double precision > ALL (ax))),
    CHECK (kind = ANY (ARRAY['table'::text, 'model'::text, 'weights'::text, 'probabilities'::text, 'learned'::text])),
    CHECK (('-Infinity'::double precision < ALL (logit)) AND ('Infinity'::double precision > ALL (logit))),
    CHECK ((0::double precision <= ALL (lx)) AND ('Infinity'::double precision > ALL (lx))),
    CHECK ((0::double precision <= ALL (mx)) AND ('Infinity'::double precision > ALL (mx))),
    CHECK (length(name) >= 1 AND length(name) <= 200),
    CHECK ((0::double precision <= ALL (qx)) AND (1::double precision >= ALL (qx))),
    CHECK (sex = ANY (ARRAY['female'::text, 'male'::text, 'both'::text])),
    CHECK ((0::double precision <= ALL (weight)) AND ('Infinity'::double precision > ALL (weight)))
);
CREATE UNIQUE INDEX standard_one_current ON lifedb_store.standard USING btree (name, sex, level) NULLS NOT DISTINCT WHERE is_current;

CREATE VIEW lifedb.births AS
 SELECT k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex, k.period, k.first_year, k.last_year,
    k.period_years, k.period_start, s.count[1] AS births, s.version
   FROM lifedb_store.each_population k
     CROSS JOIN LATERAL ( SELECT schedule.id, schedule.population_id, schedule.grid_id, schedule.file_id,
            schedule.kind, schedule.version, schedule.is_current, schedule.digest, schedule.unknown_age,
            schedule.year_fraction, schedule.count_gap, schedule.source_ids, schedule.count, schedule.mx,
            schedule.qx, schedule.lx, schedule.ax, schedule.ex, schedule.prevalence, schedule.respondents
           FROM lifedb_store.schedule
          WHERE schedule.population_id = k.population_id AND schedule.is_current AND schedule.kind = 'births'::text
         OFFSET 0) s;

CREATE VIEW lifedb.cause_comparisons AS
 SELECT k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex, k.period AS from_period,
    other.period AS to_period, k.first_year AS from_first_year, k.last_year AS from_last_year,
    other.first_year AS to_first_year, other.last_year AS to_last_year, k.table_id AS from_table_id,
    other.table_id AS to_table_id, l.cause_list, d.cause, d.age, d.age_width, d.age_group, d.from_mx, d.to_mx,
    d.e0_contribution, d.caution
   FROM lifedb_store.tables_near_causes k
     CROSS JOIN LATERAL ( SELECT tables_near_causes.population_id, tables_near_causes.place_id,
            tables_near_causes.dataset, tables_near_causes.country, tables_near_causes.place,
            tables_near_causes.place_code, tables_near_causes.place_level, tables_near_causes.sex,
            tables_near_causes.period, tables_near_causes.first_year, tables_near_causes.last_year,
            tables_near_causes.period_years, tables_near_causes.period_start, tables_near_causes.table_id,
            tables_near_causes.method, tables_near_causes.version, tables_near_causes.is_projected,
            tables_near_causes.is_current, tables_near_causes.is_stale, tables_near_causes.run_id,
            tables_near_causes.grid_id, tables_near_causes.e0, tables_near_causes.e0_lower,
            tables_near_causes.e0_upper, tables_near_causes.e65, tables_near_causes.q0, tables_near_causes.q5,
            tables_near_causes.q15_60, tables_near_causes.median_age, tables_near_causes.modal_age,
            tables_near_causes.e_dagger, tables_near_causes.gini, tables_near_causes.flags,
            tables_near_causes.ex_se, tables_near_causes.open_age, tables_near_causes.caution
           FROM lifedb_store.tables_near_causes
          WHERE tables_near_causes.place_id = k.place_id AND tables_near_causes.sex = k.sex AND tables_near_causes.population_id <> k.population_id) other
     CROSS JOIN lifedb_store.cause_list_runs l
     CROSS JOIN LATERAL lifedb_store.cause_differences(k.table_id, other.table_id, l.starts, l.causes) d(cause, age, age_width, age_group, from_mx, to_mx, e0_contribution, caution);

CREATE VIEW lifedb.cause_lists AS
 SELECT cause_list, cause, first_code, last_code, is_built_in
   FROM lifedb_store.cause_range;

CREATE VIEW lifedb.cause_rates AS
 SELECT k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex, k.period, k.first_year, k.last_year,
    k.period_years, k.period_start, t.cause_list, t.cause, t.standard, t.standard_sex, t.standard_version,
    t.deaths,
        CASE
            WHEN t.withheld IS NULL THEN t.rate
            ELSE NULL::double precision
        END AS rate,
        CASE
            WHEN t.withheld IS NULL THEN GREATEST(t.rate + sqrt(t.variance / t.deaths) * (lifedb_store.count_lower(t.deaths) - t.deaths), 0::double precision)
            ELSE NULL::double precision
        END AS rate_lower,
        CASE
            WHEN t.withheld IS NULL THEN t.rate + sqrt(t.variance / t.deaths) * (lifedb_store.count_upper(t.deaths) - t.deaths)
            ELSE NULL::double precision
        END AS rate_upper,
    t.withheld, NULLIF(concat_ws(' '::text, t.caution, k.caution), ''::text) AS caution
   FROM lifedb_store.populations_with_causes k
     CROSS JOIN LATERAL ( WITH weights AS MATERIALIZED (
                 SELECT s.name AS standard, s.sex AS standard_sex, s.version AS standard_version, w.per_death,
                    w.withheld,
                    lifedb_store.spreading(k.totals[:cardinality(k.ages)], k.totals[cardinality(k.totals)]) AS spreading
                   FROM ( SELECT deaths_and_exposure.population_id, deaths_and_exposure.deaths,
                            deaths_and_exposure.death_grid_id, deaths_and_exposure.death_ages,
                            deaths_and_exposure.unknown_deaths, deaths_and_exposure.exposure,
                            deaths_and_exposure.exposure_ages, deaths_and_exposure.unknown_exposure,
                            deaths_and_exposure.exposure_years,
                            lifedb_store.spreading(deaths_and_exposure.exposure, deaths_and_exposure.unknown_exposure) * deaths_and_exposure.exposure_years::double precision AS scale
                           FROM lifedb_store.deaths_and_exposure
                          WHERE deaths_and_exposure.population_id = k.population_id
                         OFFSET 0) e
                     CROSS JOIN ( SELECT standards_by_sex.served_sex, standards_by_sex.name,
                            standards_by_sex.sex, standards_by_sex.version, standards_by_sex.ages,
                            standards_by_sex.weight, standards_by_sex.lx, standards_by_sex.mx,
                            standards_by_sex.end_age
                           FROM lifedb_store.standards_by_sex
                          WHERE standards_by_sex.served_sex = k.sex AND standards_by_sex.weight IS NOT NULL
                         OFFSET 0) s
                     CROSS JOIN LATERAL lifedb_store.rate_per_death(k.ages, e.exposure, e.exposure_ages, e.scale, s.weight, s.ages, s.end_age) w(per_death, withheld)
                )
         SELECT l.cause_list, c.cause, c.caution, by_standard.standard, by_standard.standard_sex,
            by_standard.standard_version, by_standard.deaths, by_standard.rate, by_standard.variance,
            by_standard.withheld
           FROM lifedb_store.cause_list_runs l
             CROSS JOIN LATERAL lifedb_store.causes_in_list(k.schedule_ids, k.ages, k.remainder, k.remainder_share, l.starts, l.causes) c(cause, deaths, all_ages, is_hiding, caution)
             CROSS JOIN LATERAL ( SELECT w.standard, w.standard_sex, w.standard_version,
                    w.spreading * sums.deaths AS deaths, w.spreading * sums.rate AS rate,
                    w.spreading * sums.variance AS variance,
                        CASE
                            WHEN w.withheld IS NOT NULL THEN w.withheld
                            WHEN (w.spreading * sums.deaths) IS NULL THEN 'a count is missing'::text
                            WHEN (w.spreading * sums.deaths) < 10::double precision THEN 'there are fewer than 10 deaths'::text
                            ELSE NULL::text
                        END AS withheld
                   FROM weights w,
                    LATERAL lifedb_store.standardised_sums(c.deaths, w.per_death) sums(deaths, rate, variance)
                  ORDER BY NULL::integer) by_standard
          ORDER BY NULL::integer) t;

CREATE VIEW lifedb.cause_summaries AS
 SELECT k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex, k.period, k.first_year, k.last_year,
    k.period_years, k.period_start, k.table_id, k.method, k.version, k.is_projected, c.cause_list, c.cause,
    c.deaths, c.probability, c.e0_gain, c.yll, c.pyll_75, c.caution, c.e0_gain_gompertz, c.lost_before_75,
    c.e_dagger
   FROM lifedb_store.tables_near_causes k
     CROSS JOIN LATERAL ( SELECT l.cause_list, c_1.cause, c_1.all_ages AS deaths, effects.probability,
            gain.e0_gain, c_1.yll, c_1.pyll_75,
            NULLIF(concat_ws(' '::text,
                CASE
                    WHEN t.band_ages[1] < t.cause_ages[1] THEN format('The causes start at age %s, and the table earlier. Load rows for the younger ages, with 0 if none died.'::text, t.cause_ages[1])
                    WHEN c_1.open_rest = 0::double precision THEN format('All the deaths at %s+ are from this cause, so without it life would not end. Use a lower --open-age.'::text, k.open_age)
                    WHEN (gain.e0_gain - gain.e0_gain_gompertz) > 0.1::double precision THEN format('The open group (%s+) inflates the gain, by keeping the death rate of those saved constant.'::text, k.open_age) || ' In e0_gain_gompertz it rises.'::text
                    ELSE NULL::text
                END, c_1.caution, t.caution, k.caution), ''::text) AS caution,
            gain.e0_gain_gompertz,
                CASE
                    WHEN t.has_age_75 THEN effects.lost_before_75
                    ELSE NULL::double precision
                END AS lost_before_75,
            effects.e_dagger
           FROM ( SELECT banded.widths, banded.unlived, banded.log_px, banded.band_ages, banded.band_starts,
                    banded.deaths, banded.band_log_px, banded.lost_before_75, banded.disparity,
                    banded.years_left, banded.years_before_75, own.ex[1] AS first_ex,
                    lifedb_store.flushed(own.ex[cardinality(own.ex)]) AS open_ex,
                    75 = ANY (grid.ages) AS has_age_75, closure.z, closure.gompertz_ex, causes.schedule_ids,
                    causes.ages AS cause_ages, causes.totals, causes.remainder, causes.remainder_share,
                    causes.caution,
                    lifedb_store.spreading(causes.totals[:cardinality(causes.ages)], causes.totals[cardinality(causes.totals)]) AS spreading
                   FROM lifedb_store.cause_totals(k.population_id) causes(schedule_ids, ages, totals, remainder, remainder_share, caution)
                     CROSS JOIN ( SELECT life_table_columns.table_id, life_table_columns.qx,
                            life_table_columns.ax, life_table_columns.lx, life_table_columns.ex
                           FROM lifedb_store.life_table_columns
                          WHERE life_table_columns.table_id = k.table_id
                         OFFSET 0) own
                     CROSS JOIN ( SELECT age_grid.ages
                           FROM lifedb_store.age_grid
                          WHERE age_grid.id = k.grid_id
                         OFFSET 0) grid
                     CROSS JOIN LATERAL lifedb_store.table_in_bands(grid.ages, own.qx, own.ax, own.lx, own.ex, causes.ages) banded(widths, unlived, log_px, band_ages, band_starts, deaths, band_log_px, lost_before_75, disparity, years_left, years_before_75)
                     CROSS JOIN LATERAL ( SELECT z.z, lifedb_store.gompertz_expectancy(z.z) AS gompertz_ex
                           FROM lifedb_store.gompertz_level(own.ex[cardinality(own.ex)]) z(z)) closure
                 OFFSET 0) t
             CROSS JOIN lifedb_store.cause_list_runs l
             CROSS JOIN LATERAL ( SELECT in_list.cause, in_list.all_ages, in_list.caution, in_list.shares,
                        CASE
                            WHEN in_list.shares[cardinality(in_list.shares)] > (1::numeric - 0.000000001)::double precision THEN 0::double precision
                            ELSE 1::double precision - in_list.shares[cardinality(in_list.shares)]
                        END AS open_rest,
                    t.spreading * lifedb_store.weighted_sum(in_list.deaths, t.years_left) AS yll,
                    t.spreading * lifedb_store.weighted_sum(in_list.deaths, t.years_before_75) AS pyll_75
                   FROM ( SELECT causes_in_list.cause, causes_in_list.deaths, causes_in_list.all_ages,
                            causes_in_list.is_hiding, causes_in_list.caution,
                            lifedb_store.shares_at(causes_in_list.deaths, t.totals, t.cause_ages, t.band_ages) AS shares
                           FROM lifedb_store.causes_in_list(t.schedule_ids, t.cause_ages, t.remainder, t.remainder_share, l.starts, l.causes) causes_in_list(cause, deaths, all_ages, is_hiding, caution)
                          ORDER BY NULL::integer) in_list) c_1
             CROSS JOIN LATERAL lifedb_store.cause_effects(c_1.shares, t.widths, t.unlived, t.log_px, t.band_starts, t.deaths, t.band_log_px, t.lost_before_75, t.disparity) effects(probability, lost_before_75, e_dagger, years_before_open, open_survivors)
             CROSS JOIN LATERAL ( SELECT parts.before_open + parts.survivors * t.open_ex / NULLIF(c_1.open_rest, 0::double precision) AS e0_gain,
                    parts.before_open + parts.survivors * (t.open_ex + lifedb_store.gompertz_expectancy(t.z * NULLIF(c_1.open_rest, 0::double precision)) - t.gompertz_ex) AS e0_gain_gompertz
                   FROM ( SELECT
                                CASE
                                    WHEN effects.probability = 0::double precision THEN 0::double precision
                                    ELSE effects.years_before_open - t.first_ex
                                END AS before_open,
                                CASE
                                    WHEN effects.probability = 0::double precision THEN 0::double precision
                                    ELSE effects.open_survivors
                                END AS survivors) parts
                 OFFSET 0) gain
          ORDER BY NULL::integer) c;

CREATE VIEW lifedb.cohort_life_tables AS
 SELECT k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex, k.birth_year, a.age,
        CASE
            WHEN a.age IS DISTINCT FROM k.open_age THEN 1
            ELSE NULL::integer
        END AS age_width,
        CASE
            WHEN a.age = k.open_age THEN a.age::text || '+'::text
            ELSE a.age::text
        END AS age_group,
    a.mx, a.qx, a.lx, a.ex, COALESCE(a.age >= k.projected_from_age, false) AS is_projected
   FROM lifedb_store.cohorts k
     CROSS JOIN LATERAL ( SELECT generate_series(k.first_age, k.first_age + cardinality(k.mx) - 1) AS age,
            unnest(k.mx) AS mx, unnest(k.qx) AS qx, unnest(k.lx) AS lx, unnest(k.ex) AS ex) a;

CREATE VIEW lifedb.cohort_summaries AS
 SELECT dataset, country, place, place_code, place_level, sex, birth_year,
        CASE
            WHEN first_age = 0 THEN ex[1]
            ELSE NULL::double precision
        END AS e0,
    ex[65 - first_age + 1] AS e65, period_e0, projected_from_age,
        CASE
            WHEN projected_from_age IS NOT NULL THEN lx[projected_from_age - first_age + 1] / 100000::double precision
            WHEN ex IS NOT NULL THEN 0::double precision
            ELSE NULL::double precision
        END AS projected_share,
    caution
   FROM lifedb_store.cohorts k;

CREATE VIEW lifedb.data_quality AS
 SELECT k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex, k.period, k.first_year, k.last_year,
    k.period_years, k.period_start, f.indicator, f.subject, f.ages, f.value, f.is_problem, f.finding
   FROM lifedb_store.each_population k
     CROSS JOIN LATERAL ( SELECT count_findings.population_id, count_findings.indicator,
            count_findings.subject, count_findings.ages, count_findings.value, count_findings.is_problem,
            count_findings.finding
           FROM lifedb_store.count_findings
          WHERE count_findings.population_id = k.population_id
        UNION ALL
         SELECT sex_ratio_findings.population_id, sex_ratio_findings.indicator, sex_ratio_findings.subject,
            sex_ratio_findings.ages, sex_ratio_findings.value, sex_ratio_findings.is_problem,
            sex_ratio_findings.finding
           FROM lifedb_store.sex_ratio_findings
          WHERE sex_ratio_findings.population_id = k.population_id
        UNION ALL
         SELECT mortality_sex_ratio_findings.population_id, mortality_sex_ratio_findings.indicator,
            mortality_sex_ratio_findings.subject, mortality_sex_ratio_findings.ages,
            mortality_sex_ratio_findings.value, mortality_sex_ratio_findings.is_problem,
            mortality_sex_ratio_findings.finding
           FROM lifedb_store.mortality_sex_ratio_findings
          WHERE mortality_sex_ratio_findings.population_id = k.population_id
        UNION ALL
         SELECT old_age_findings.population_id, old_age_findings.indicator, old_age_findings.subject,
            old_age_findings.ages, old_age_findings.value, old_age_findings.is_problem,
            old_age_findings.finding
           FROM lifedb_store.old_age_findings
          WHERE old_age_findings.population_id = k.population_id
        UNION ALL
         SELECT level_findings.population_id, level_findings.indicator, level_findings.subject,
            level_findings.ages, level_findings.value, level_findings.is_problem, level_findings.finding
           FROM lifedb_store.level_findings
          WHERE level_findings.population_id = k.population_id
        UNION ALL
         SELECT completeness_findings.population_id, completeness_findings.indicator,
            completeness_findings.subject, completeness_findings.ages, completeness_findings.value,
            completeness_findings.is_problem, completeness_findings.finding
           FROM lifedb_store.completeness_findings
          WHERE completeness_findings.population_id = k.population_id) f;

CREATE VIEW lifedb.death_rates AS
 SELECT dataset, country, place, place_code, place_level, sex, period, first_year, last_year, period_years,
    period_start, age, age_width, age_group, deaths,
    lifedb_store.flushed(exposure) / period_years::double precision AS population, exposure,
    lifedb_store.flushed(deaths) / NULLIF(lifedb_store.flushed(exposure), 0::double precision) AS mx
   FROM lifedb_store.matched_counts k;

CREATE VIEW lifedb.deaths AS
 SELECT k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex, k.period, k.first_year, k.last_year,
    k.period_years, k.period_start, g.age, g.width AS age_width, g.label AS age_group, at_age.deaths,
    s.version
   FROM lifedb_store.each_population k
     CROSS JOIN LATERAL ( SELECT schedule.id, schedule.population_id, schedule.grid_id, schedule.file_id,
            schedule.kind, schedule.version, schedule.is_current, schedule.digest, schedule.unknown_age,
            schedule.year_fraction, schedule.count_gap, schedule.source_ids, schedule.count, schedule.mx,
            schedule.qx, schedule.lx, schedule.ax, schedule.ex, schedule.prevalence, schedule.respondents
           FROM lifedb_store.schedule
          WHERE schedule.population_id = k.population_id AND schedule.is_current AND schedule.kind = 'deaths'::text
         OFFSET 0) s
     JOIN lifedb_store.groups_and_unknown g ON g.grid_id = s.grid_id AND (g.age IS NOT NULL OR s.unknown_age > 0::double precision)
     LEFT JOIN LATERAL ( SELECT
                CASE
                    WHEN g.age IS NULL THEN s.unknown_age
                    ELSE s.count[g."position"]
                END AS deaths) at_age ON true;

CREATE VIEW lifedb.deaths_by_cause AS
 SELECT k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex, k.period, k.first_year, k.last_year,
    k.period_years, k.period_start, l.cause_list, c.cause, c.age, c.age_width, c.age_group, c.deaths, c.share,
    k.version, c.caution
   FROM lifedb_store.populations_with_causes k
     CROSS JOIN lifedb_store.cause_list_runs l
     CROSS JOIN LATERAL ( SELECT c_1.cause, g.age, g.width AS age_width, g.label AS age_group, counted.deaths,
            counted.deaths / NULLIF(k.totals[g.i], 0::double precision) AS share, c_1.caution
           FROM ( SELECT causes_in_list.cause, causes_in_list.deaths, causes_in_list.is_hiding,
                    NULLIF(concat_ws(' '::text, causes_in_list.caution, k.caution), ''::text) AS caution
                   FROM lifedb_store.causes_in_list(k.schedule_ids, k.ages, k.remainder, k.remainder_share, l.starts, l.causes) causes_in_list(cause, deaths, all_ages, is_hiding, caution)
                  ORDER BY NULL::integer) c_1
             CROSS JOIN ( SELECT i.i, k.ages[i.i] AS age, k.ages[i.i + 1] - k.ages[i.i] AS width,
                    COALESCE(lifedb_store.age_label(k.ages[i.i], k.ages[i.i + 1]), 'unknown'::text) AS label
                   FROM generate_series(1, cardinality(k.totals)) i(i)
                  ORDER BY NULL::integer) g
             CROSS JOIN LATERAL ( SELECT
                        CASE
                            WHEN c_1.is_hiding THEN NULLIF(c_1.deaths[g.i], 0::double precision)
                            ELSE c_1.deaths[g.i]
                        END AS deaths) counted
          WHERE g.age IS NOT NULL OR c_1.deaths[g.i] IS DISTINCT FROM 0::double precision
          ORDER BY NULL::integer) c;

CREATE VIEW lifedb.flags AS
 SELECT k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex, k.period, k.first_year, k.last_year,
    k.period_years, k.period_start, k.table_id, k.method, k.version, k.is_projected, f.name AS flag, f.meaning,
    f.remedy IS NOT NULL AS is_warning, k.flag_details ->> f.name AS detail, f.remedy
   FROM lifedb_store.keyed_tables k
     CROSS JOIN LATERAL ( SELECT flag.name, flag.meaning, flag.remedy
           FROM lifedb_store.flag
          WHERE flag.name = ANY (k.flags)
          ORDER BY NULL::integer) f
  WHERE k.is_current AND k.flags IS NOT NULL;

CREATE VIEW lifedb.given_tables AS
 SELECT k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex, k.period, k.first_year, k.last_year,
    k.period_years, k.period_start, s.kind, g.age, g.width AS age_width, g.label AS age_group, at_age.mx,
    at_age.qx, at_age.ax, at_age.lx, at_age.ex, s.version
   FROM lifedb_store.each_population k
     CROSS JOIN LATERAL ( SELECT schedule.id, schedule.population_id, schedule.grid_id, schedule.file_id,
            schedule.kind, schedule.version, schedule.is_current, schedule.digest, schedule.unknown_age,
            schedule.year_fraction, schedule.count_gap, schedule.source_ids, schedule.count, schedule.mx,
            schedule.qx, schedule.lx, schedule.ax, schedule.ex, schedule.prevalence, schedule.respondents
           FROM lifedb_store.schedule
          WHERE schedule.population_id = k.population_id AND schedule.is_current AND (schedule.kind = ANY (ARRAY['given'::text, 'rates'::text]))
         OFFSET 0) s
     JOIN lifedb_store.age_group g USING (grid_id)
     LEFT JOIN LATERAL ( SELECT s.mx[g."position"] AS mx, s.qx[g."position"] AS qx, s.ax[g."position"] AS ax,
            s.lx[g."position"] AS lx, s.ex[g."position"] AS ex) at_age ON true;

CREATE VIEW lifedb.graduation_fits AS
 SELECT k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex, k.period, k.first_year, k.last_year,
    k.period_years, k.period_start, k.table_id, k.method, k.version, k.is_projected, g.age,
    g.width AS age_width, g.label AS age_group, v.observed, v.expected,
    sign(v.observed - v.expected) * sqrt(term.deviance) AS residual, term.deviance,
    ((v.observed - v.expected) ^ 2::double precision) / NULLIF(v.expected, 0::double precision) AS chi_square,
    (k.parameters -> 'aic'::text)::double precision AS aic
   FROM lifedb_store.keyed_tables k
     JOIN lifedb_store.graduation_fit f USING (table_id)
     JOIN lifedb_store.age_group g ON g.grid_id = f.grid_id
     CROSS JOIN LATERAL ( SELECT lifedb_store.flushed(f.observed[g."position"]) AS observed,
            lifedb_store.flushed(f.expected[g."position"]) AS expected) v
     CROSS JOIN LATERAL ( SELECT
                CASE
                    WHEN v.expected > 0::double precision AND v.observed = 0::double precision THEN 2::double precision * v.expected
                    WHEN v.expected > 0::double precision THEN GREATEST(2::double precision * (v.observed * (ln(v.observed) - ln(v.expected)) - v.observed + v.expected), 0::double precision)
                    ELSE NULL::double precision
                END AS deviance) term
  WHERE k.is_current;

CREATE VIEW lifedb.health_expectancies AS
 SELECT k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex, k.period, k.first_year, k.last_year,
    k.period_years, k.period_start, k.table_id, k.method, k.version, k.is_projected, a.age, a.age_width,
    a.age_group, a.prevalence, a.ex, a.healthy_ex, a.healthy_ex_lower, a.healthy_ex_upper,
    NULLIF(concat_ws(' '::text, a.misfit, k.caution), ''::text) AS caution
   FROM lifedb_store.preferred_tables k
     CROSS JOIN LATERAL ( SELECT g.age, g.width AS age_width, g.label AS age_group, h.prevalence,
            c.ex[g."position"] AS ex, h.healthy_ex,
                CASE
                    WHEN h.error IS NOT NULL THEN GREATEST(h.healthy_ex - 1.959963984540054::double precision * h.error, 0::double precision)
                    ELSE NULL::double precision
                END AS healthy_ex_lower,
            h.healthy_ex + 1.959963984540054::double precision * h.error AS healthy_ex_upper,
            (('The prevalences have a group that starts at '::text || grids.stray_age::text) || ', and the table has none. '::text) || 'Load prevalences in the table''s groups, or prefer a table with finer ones.'::text AS misfit
           FROM lifedb_store.schedule s
             CROSS JOIN LATERAL ( SELECT own.ages, survey.ages AS survey_ages,
                    ( SELECT min(x.x) AS min
                           FROM unnest(survey.ages) x(x)
                          WHERE x.x <> ALL (own.ages)) AS stray_age
                   FROM lifedb_store.age_grid own, lifedb_store.age_grid survey
                  WHERE own.id = k.grid_id AND survey.id = s.grid_id
                 OFFSET 0) grids
             CROSS JOIN LATERAL ( SELECT life_table_columns.table_id, life_table_columns.qx,
                    life_table_columns.ax, life_table_columns.lx, life_table_columns.ex
                   FROM lifedb_store.life_table_columns
                  WHERE life_table_columns.table_id = k.table_id
                 OFFSET 0) c
             CROSS JOIN LATERAL ( SELECT sullivan.age, sullivan.prevalence, sullivan.healthy_ex,
                    sullivan.error
                   FROM lifedb_store.sullivan(grids.ages, c.lx, c.ax, c.ex, k.ex_se, grids.survey_ages, s.prevalence, s.respondents) sullivan(age, prevalence, healthy_ex, error)
                  WHERE grids.stray_age IS NULL
                UNION ALL
                 SELECT unnest(grids.ages) AS unnest, NULL::double precision, NULL::double precision,
                    NULL::double precision
                  WHERE grids.stray_age IS NOT NULL) h
             CROSS JOIN LATERAL ( SELECT age_group.grid_id, age_group."position", age_group.age,
                    age_group.width, age_group.label, age_group.survival_rule
                   FROM lifedb_store.age_group
                  WHERE age_group.grid_id = k.grid_id AND age_group.age = h.age
                 OFFSET 0) g
          WHERE s.population_id = k.population_id AND s.kind = 'prevalence'::text AND s.is_current
         OFFSET 0) a;

CREATE VIEW lifedb.life_table_versions AS
 SELECT k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex, k.period, k.first_year, k.last_year,
    k.period_years, k.period_start, k.table_id, k.method, k.version, k.is_projected, a.age, a.age_width,
    a.age_group, a.mx, a.qx, a.px, a.ax, a.lx, a.dx, a.person_years, a.person_years_above, a.ex,
    a.survival_ratio, limits.ex_lower, limits.ex_upper, k.run_id, r.computed_at, k.is_current
   FROM lifedb_store.keyed_tables k
     JOIN lifedb_store.table_ages a USING (table_id, grid_id)
     LEFT JOIN LATERAL ( SELECT
                CASE
                    WHEN a.age = 0 THEN k.e0_lower
                    ELSE a.ex - 1.959963984540054::double precision * k.ex_se[a."position"]
                END AS ex_lower,
                CASE
                    WHEN a.age = 0 THEN k.e0_upper
                    ELSE a.ex + 1.959963984540054::double precision * k.ex_se[a."position"]
                END AS ex_upper) limits ON true
     LEFT JOIN lifedb_store.run r ON r.id = k.run_id;

CREATE VIEW lifedb.life_tables AS
 SELECT k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex, k.period, k.first_year, k.last_year,
    k.period_years, k.period_start, k.table_id, k.method, k.version, k.is_projected, a.age, a.age_width,
    a.age_group, a.mx, a.qx, a.px, a.ax, a.lx, a.dx, a.person_years, a.person_years_above, a.ex,
    a.survival_ratio, limits.ex_lower, limits.ex_upper
   FROM lifedb_store.preferred_tables k
     JOIN lifedb_store.table_ages a USING (table_id, grid_id)
     LEFT JOIN LATERAL ( SELECT
                CASE
                    WHEN a.age = 0 THEN k.e0_lower
                    ELSE a.ex - 1.959963984540054::double precision * k.ex_se[a."position"]
                END AS ex_lower,
                CASE
                    WHEN a.age = 0 THEN k.e0_upper
                    ELSE a.ex + 1.959963984540054::double precision * k.ex_se[a."position"]
                END AS ex_upper) limits ON true;

CREATE VIEW lifedb.life_tables_by_method AS
 SELECT dataset, country, place, place_code, place_level, sex, period, first_year, last_year, period_years,
    period_start, table_id, method, version, is_projected, age, age_width, age_group, mx, qx, px, ax, lx, dx,
    person_years, person_years_above, ex, survival_ratio, ex_lower, ex_upper
   FROM lifedb.life_table_versions k
  WHERE is_current;

CREATE VIEW lifedb.lineage AS
 SELECT k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex, k.period, k.first_year, k.last_year,
    k.period_years, k.period_start, k.table_id, k.method, k.version, k.is_projected, k.is_current, k.run_id,
    i.input_kind, i.input_id, i.input_sex, i.input_period, i.input_name, i.input_version, i.input_is_current,
    i.load_id, i.file_name, i.sha256
   FROM lifedb_store.keyed_tables k
     CROSS JOIN LATERAL ( SELECT s.kind AS input_kind, s.id AS input_id, own.sex AS input_sex,
            lifedb_store.period_label(own.first_year, own.last_year) AS input_period, NULL::text AS input_name,
            s.version AS input_version, s.is_current AS input_is_current, f.load_id, f.name AS file_name,
            f.sha256
           FROM lifedb_store.schedule s
             CROSS JOIN LATERAL ( SELECT population.id, population.place_id, population.sex,
                    population.first_year, population.last_year
                   FROM lifedb_store.population
                  WHERE population.id = s.population_id
                 OFFSET 0) own
             LEFT JOIN LATERAL ( SELECT load_file.id, load_file.load_id, load_file.name, load_file.sha256,
                    load_file.bytes, load_file.format, load_file.new, load_file.revised, load_file.unchanged,
                    load_file.warnings
                   FROM lifedb_store.load_file
                  WHERE load_file.id = s.file_id
                 OFFSET 0) f ON true
          WHERE s.id = ANY ((k.schedule_ids || (ARRAY( SELECT unnest(estimated.source_ids) AS unnest
                   FROM lifedb_store.schedule estimated
                  WHERE estimated.id = ANY (k.schedule_ids)))))
        UNION ALL
         SELECT 'table'::text, t.id, own.sex,
            lifedb_store.period_label(own.first_year, own.last_year) AS period_label, t.line, t.version,
            t.is_current, NULL::bigint, NULL::text, NULL::text
           FROM lifedb_store.life_table t
             CROSS JOIN LATERAL ( SELECT population.id, population.place_id, population.sex,
                    population.first_year, population.last_year
                   FROM lifedb_store.population
                  WHERE population.id = t.population_id
                 OFFSET 0) own
          WHERE t.id = ANY (k.source_ids)
        UNION ALL
         SELECT 'standard'::text, s.id, s.sex, NULL::text, s.name, s.version, s.is_current, NULL::bigint,
            NULL::text, NULL::text
           FROM lifedb_store.standard s
          WHERE s.id = ANY (k.standard_ids)) i;

CREATE VIEW lifedb.loads AS
 SELECT l.id AS load_id, d.name AS dataset, f.name AS file_name, f.sha256, f.bytes, f.format, f.new, f.revised,
    f.unchanged, f.warnings, l.options::text AS options, l.lifedb_version, l.made_by AS loaded_by, l.loaded_at,
    l.note, l.withdrawn_at
   FROM lifedb_store.load l
     JOIN lifedb_store.dataset d ON d.id = l.dataset_id
     JOIN lifedb_store.load_file f ON f.load_id = l.id;

CREATE VIEW lifedb.model_parameters AS
 SELECT k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex, k.period, k.first_year, k.last_year,
    k.period_years, k.period_start, k.table_id, k.method, k.version, k.is_projected, named.key AS parameter,
    v.value, v.age, v.year
   FROM lifedb_store.keyed_tables k
     CROSS JOIN LATERAL jsonb_each(k.parameters) named(key, value)
     CROSS JOIN LATERAL ( SELECT named.value::double precision AS value, NULL::integer AS age,
            NULL::integer AS year
          WHERE jsonb_typeof(named.value) = 'number'::text
        UNION ALL
         SELECT jsonb_each.value::double precision AS value, jsonb_each.key::integer AS key, NULL::integer
           FROM jsonb_each(named.value -> 'age'::text) jsonb_each(key, value)
        UNION ALL
         SELECT jsonb_each.value::double precision AS value, NULL::integer, jsonb_each.key::integer AS key
           FROM jsonb_each(named.value -> 'year'::text) jsonb_each(key, value)) v
  WHERE k.is_current;

CREATE VIEW lifedb.mortality_ratios AS
 SELECT k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex, k.period, k.first_year, k.last_year,
    k.period_years, k.period_start, k.standard, k.standard_sex, k.standard_version, t.first_age, t.age_groups,
    t.observed, t.expected,
        CASE
            WHEN t.withheld IS NULL THEN t.observed / t.expected
            ELSE NULL::double precision
        END AS smr,
        CASE
            WHEN t.withheld IS NULL THEN lifedb_store.count_lower(t.observed) / t.expected
            ELSE NULL::double precision
        END AS smr_lower,
        CASE
            WHEN t.withheld IS NULL THEN lifedb_store.count_upper(t.observed) / t.expected
            ELSE NULL::double precision
        END AS smr_upper,
    t.withheld,
        CASE
            WHEN t.withheld IS NULL THEN lifedb_store.standardised_caution(t.observed, t.doubt, 0.01::double precision, t.coarsest_group, ( SELECT min(count_warnings.warnings) AS min
               FROM lifedb_store.count_warnings
              WHERE count_warnings.population_id = k.population_id))
            ELSE NULL::text
        END AS caution
   FROM lifedb_store.counts_and_standards k
     CROSS JOIN LATERAL ( SELECT cardinality(k.death_ages) = 1 OR cardinality(k.death_ages) = 2 AND NOT k.death_ages[2] IS DISTINCT FROM k.end_age AS "?column?") deaths_are(one_total)
     CROSS JOIN LATERAL ( SELECT min(groups.age) AS first_age, count(*)::integer AS age_groups,
                CASE
                    WHEN count(groups.deaths) = count(*) AND (NOT deaths_are.one_total OR min(groups.age) = k.death_ages[1]) THEN sum(groups.deaths)
                    ELSE NULL::double precision
                END AS observed,
                CASE
                    WHEN count(groups.exposure * groups.rate) = count(*) AND count(*) >= LEAST(cardinality(k.ages) - num_nonnulls(k.end_age), 2) THEN sum(groups.exposure * groups.rate)
                    ELSE NULL::double precision
                END AS expected,
            sum(groups.exposure * groups.rate * groups.doubt) FILTER (WHERE groups.doubt > 0::double precision) / NULLIF(sum(groups.exposure * groups.rate), 0::double precision) AS doubt,
            (array_agg(lifedb_store.age_label(groups.age, groups.age + groups.width) ORDER BY (groups.exposure * groups.rate * groups.doubt) DESC) FILTER (WHERE groups.doubt > 0::double precision))[1] AS coarsest_group,
                CASE
                    WHEN count(*) < LEAST(cardinality(k.ages) - num_nonnulls(k.end_age), 2) THEN 'the counts and the standard share too few ages'::text
                    WHEN deaths_are.one_total AND (min(groups.age) > k.death_ages[1] OR k.death_ages[2] IS DISTINCT FROM k.end_age) THEN 'the population or the standard lacks some ages of the total of deaths'::text
                    WHEN k.end_age IS NOT NULL AND bool_or(groups.width IS NULL) THEN 'no group of the counts ends where the standard does'::text
                    WHEN count(groups.deaths + groups.exposure) < count(*) THEN 'a count is missing'::text
                    WHEN count(groups.rate) < count(*) THEN 'the standard has no rate at some age'::text
                    WHEN sum(groups.exposure * groups.rate) = 0::double precision THEN 'no deaths are expected'::text
                    ELSE NULL::text
                END AS withheld
           FROM ( SELECT g.age, g.width,
                    lifedb_store.flushed(
                        CASE
                            WHEN NOT deaths_are.one_total THEN lifedb_store.sum_between(k.deaths, g.a_from, g.a_to)
                            WHEN g.age = k.death_ages[1] THEN k.deaths[1]
                            ELSE 0::double precision
                        END) * k.death_scale AS deaths,
                    lifedb_store.flushed(lifedb_store.sum_between(k.exposure, g.b_from, g.b_to)) * k.exposure_scale AS exposure,
                    lifedb_store.flushed(
                        CASE
                            WHEN g.c_from = g.c_to THEN k.mx[g.c_from]
                            ELSE lifedb_store.merged_rate(k.ages, k.lx, k.mx, g.c_from, g.c_to)
                        END) AS rate,
                        CASE
                            WHEN g.c_from < g.c_to THEN lifedb_store.merging_doubt(g.age, g.width)
                            ELSE NULL::double precision
                        END AS doubt
                   FROM lifedb_store.shared_groups(
                        CASE
                            WHEN deaths_are.one_total THEN k.exposure_ages
                            ELSE k.death_ages
                        END, k.exposure_ages, k.ages) g(age, width, label, a_from, a_to, b_from, b_to, c_from, c_to)
                  WHERE g.age IS DISTINCT FROM k.end_age AND g.age >= k.death_ages[1]
                 OFFSET 0) groups) t
  WHERE k.mx IS NOT NULL;

CREATE VIEW lifedb.period_changes AS
 SELECT k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex, k.period, k.first_year, k.last_year,
    k.period_years, k.period_start, k.table_id, k.method, k.version, k.is_projected,
    lifedb_store.period_label(t.first_year, t.last_year) AS previous_period, t.id AS previous_table_id,
    t.line AS previous_method, k.e0, t.e0 AS previous_e0, k.e0 - t.e0 AS e0_change,
    (k.e0 - t.e0) / apart.years AS e0_change_per_year, k.e65, t.e65 AS previous_e65,
    k.e65 - t.e65 AS e65_change, (k.e65 - t.e65) / apart.years AS e65_change_per_year, t.error AS e0_change_se,
    lifedb_store.is_significant(k.e0 - t.e0, t.error, t.artefact) AS is_significant,
        CASE
            WHEN t.id IS NULL THEN k.caution
            ELSE t.caution
        END AS caution
   FROM lifedb_store.preferred_tables k
     LEFT JOIN LATERAL ( SELECT t_1.table_id AS id, t_1.method AS line, t_1.e0, t_1.e65, t_1.first_year,
            t_1.last_year, pair.error, pair.artefact, pair.caution
           FROM lifedb_store.table_makings t_1
             CROSS JOIN LATERAL lifedb_store.e0_pair(t_1.*, ROW(k.table_id, k.method, k.run_id, k.place_id, k.sex, k.first_year, k.last_year, k.open_age, k.flags, k.caution, k.e0, k.e65, k.ex_se)) pair(error, artefact, caution)
          WHERE t_1.table_id = COALESCE(( SELECT pointer.table_id
                   FROM lifedb_store.population earlier
                     CROSS JOIN LATERAL ( SELECT preferred_table.table_id
                           FROM lifedb_store.preferred_table
                          WHERE preferred_table.population_id = earlier.id AND preferred_table.until IS NULL
                         OFFSET 0) pointer
                  WHERE earlier.place_id = k.place_id AND earlier.sex = k.sex AND earlier.first_year <= (k.first_year - k.period_years) AND (earlier.last_year - earlier.first_year + 1) = k.period_years AND (NOT k.is_projected OR ( SELECT NOT life_table.is_projected OR life_table.line = k.method
                           FROM lifedb_store.life_table
                          WHERE life_table.id = pointer.table_id))
                  ORDER BY earlier.first_year DESC
                 LIMIT 1), lifedb_store.earlier_table(k.place_id, k.sex, k.first_year,
                CASE
                    WHEN k.is_projected THEN k.method
                    ELSE NULL::text
                END))
         LIMIT 1) t ON true
     CROSS JOIN LATERAL ( SELECT (k.first_year + k.last_year - t.first_year - t.last_year)::double precision / 2::double precision AS years) apart;

CREATE VIEW lifedb.period_comparisons AS
 SELECT k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex, k.period AS from_period,
    lifedb_store.period_label(other.first_year, other.last_year) AS to_period, k.first_year AS from_first_year,
    k.last_year AS from_last_year, other.first_year AS to_first_year, other.last_year AS to_last_year,
    a.table_id AS from_table_id, b.table_id AS to_table_id, d.from_method, d.to_method, d.from_is_projected,
    d.to_is_projected, d.age, d.age_width, d.age_group, d.from_qx, d.to_qx, d.qx_ratio, d.lx_change, d.from_ex,
    d.to_ex, d.ex_change, d.e0_contribution, d.ex_change_se, d.is_significant, d.caution
   FROM lifedb_store.each_population k
     JOIN lifedb_store.population other ON other.place_id = k.place_id AND other.sex = k.sex AND other.id <> k.population_id
     JOIN lifedb_store.preferred_table a ON a.population_id = k.population_id AND a.until IS NULL
     JOIN lifedb_store.preferred_table b ON b.population_id = other.id AND b.until IS NULL
     CROSS JOIN LATERAL ( SELECT judged_differences.from_table_id, judged_differences.to_table_id,
            judged_differences.from_method, judged_differences.to_method, judged_differences.from_is_projected,
            judged_differences.to_is_projected, judged_differences.age, judged_differences.age_width,
            judged_differences.age_group, judged_differences.from_qx, judged_differences.to_qx,
            judged_differences.qx_ratio, judged_differences.lx_change, judged_differences.from_ex,
            judged_differences.to_ex, judged_differences.ex_change, judged_differences.e0_contribution,
            judged_differences.ex_change_se, judged_differences.is_significant, judged_differences.caution
           FROM lifedb_store.judged_differences
          WHERE judged_differences.from_table_id = a.table_id AND judged_differences.to_table_id = b.table_id
         OFFSET 0) d;

CREATE VIEW lifedb.place_names AS
 SELECT d.name AS dataset, p.country, p.name AS place, p.code AS place_code, p.level AS place_level,
    p.id AS place_id, known.name, known.folded_name
   FROM ( SELECT place.id AS place_id, place.name, place.folded_name
           FROM lifedb_store.place
        UNION ALL
         SELECT place_alias.place_id, place_alias.name, place_alias.folded_name
           FROM lifedb_store.place_alias) known
     JOIN lifedb_store.place p ON p.id = known.place_id
     JOIN lifedb_store.dataset d ON d.id = p.dataset_id;

CREATE VIEW lifedb.places AS
 SELECT d.name AS dataset, p.country, p.name AS place, p.code AS place_code, p.level AS place_level,
    ( SELECT string_agg(a.name, '; '::text ORDER BY a.name) AS string_agg
           FROM lifedb_store.place_alias a
          WHERE a.place_id = p.id) AS aliases
   FROM lifedb_store.place p
     JOIN lifedb_store.dataset d ON d.id = p.dataset_id;

CREATE VIEW lifedb.populations AS
 SELECT k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex, k.period, k.first_year, k.last_year,
    k.period_years, k.period_start, g.age, at_age.age_width, at_age.age_group,
        CASE
            WHEN c.has_heads THEN at_age.heads
            ELSE lifedb_store.flushed(at_age.exposed) / k.period_years::double precision
        END AS population,
    at_age.exposed *
        CASE c.exposure_basis
            WHEN 'population'::text THEN k.period_years
            ELSE 1
        END::double precision AS exposure,
    c.counted_on, c.exposure_basis
   FROM lifedb_store.each_population k
     CROSS JOIN LATERAL ( SELECT h.id IS NOT NULL AS has_heads, COALESCE(e.grid_id, h.grid_id) AS grid_id,
            shared_1.ages, shared_1.is_whole_grid,
            lifedb_store.regrouped(h.count, h.ages, shared_1.ages) AS heads, h.unknown_age AS unknown_heads,
            lifedb_store.regrouped(e.count, e.ages, shared_1.ages) AS exposure,
            e.unknown_age AS unknown_exposure,
            k.period_start + round(h.year_fraction * (make_date(k.first_year, 12, 31) - k.period_start + 1)::double precision)::integer AS counted_on,
            e.kind AS exposure_basis
           FROM ( SELECT current_counts.population_id, current_counts.id, current_counts.kind,
                    current_counts.grid_id, current_counts.ages, current_counts.count,
                    current_counts.unknown_age, current_counts.year_fraction
                   FROM lifedb_store.current_counts
                  WHERE current_counts.population_id = k.population_id AND (current_counts.kind = ANY (ARRAY['population'::text, 'dated_population'::text]))
                  ORDER BY (current_counts.kind <> 'population'::text)
                 LIMIT 1) h
             FULL JOIN ( SELECT current_counts.population_id, current_counts.id, current_counts.kind,
                    current_counts.grid_id, current_counts.ages, current_counts.count,
                    current_counts.unknown_age, current_counts.year_fraction
                   FROM lifedb_store.current_counts
                  WHERE current_counts.population_id = k.population_id AND (current_counts.kind = ANY (ARRAY['exposure'::text, 'population'::text, 'estimated_exposure'::text]))
                  ORDER BY (current_counts.kind <> 'exposure'::text), (current_counts.kind <> 'population'::text)
                 LIMIT 1) e ON true
             CROSS JOIN LATERAL ( SELECT COALESCE(lifedb_store.shared_ages(h.ages, e.ages), h.ages, e.ages) AS ages,
                    COALESCE(h.ages = e.ages, true) AS is_whole_grid
                 OFFSET 0) shared_1
         OFFSET 0) c
     JOIN lifedb_store.groups_and_unknown g ON g.grid_id = c.grid_id
     CROSS JOIN LATERAL ( SELECT
                CASE
                    WHEN c.is_whole_grid THEN g."position"
                    ELSE array_position(c.ages, g.age)
                END AS i) shared
     LEFT JOIN LATERAL ( SELECT c.ages[shared.i + 1] - g.age AS age_width,
                CASE
                    WHEN c.is_whole_grid OR g.age IS NULL THEN g.label
                    ELSE lifedb_store.age_label(g.age, c.ages[shared.i + 1])
                END AS age_group,
                CASE
                    WHEN g.age IS NULL THEN c.unknown_heads
                    ELSE c.heads[shared.i]
                END AS heads,
                CASE
                    WHEN g.age IS NULL THEN c.unknown_exposure
                    ELSE c.exposure[shared.i]
                END AS exposed) at_age ON true
  WHERE shared.i IS NOT NULL OR g.age IS NULL AND (c.unknown_heads > 0::double precision OR c.unknown_exposure > 0::double precision);

CREATE VIEW lifedb.preferred_history AS
 SELECT k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex, k.period, k.first_year, k.last_year,
    k.period_years, k.period_start, k.table_id, k.method, k.version, k.is_projected,
    pointer.since AS preferred_since, pointer.until AS preferred_until
   FROM lifedb_store.preferred_table pointer
     JOIN lifedb_store.keyed_tables k USING (table_id);

CREATE VIEW lifedb.rankings AS
 SELECT k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex, k.period, k.first_year, k.last_year,
    k.period_years, k.period_start, k.table_id, k.method, k.version, k.is_projected, k.e0, k.e0_lower,
    k.e0_upper, k.rank, k.places,
    NULLIF(concat_ws(' '::text,
        CASE
            WHEN k.places > 1 AND margin.years > GREATEST(1::double precision, k.spread / 2::double precision) THEN format('This rank may be chance, which moves e0 by up to %s years either way.'::text, round(margin.years::numeric, 1))
            ELSE NULL::text
        END,
        CASE
            WHEN (k.places_by_method * 2) <= k.places THEN format('Made by %s, unlike %s of the %s places ranked.'::text, k.method, k.places - k.places_by_method, k.places)
            ELSE NULL::text
        END,
        CASE
            WHEN k.open_age < LEAST(k.highest_open_age, 95) THEN lifedb_store.artefact_caution(format('It ends at %s+ and others as late as %s+'::text, k.open_age, k.highest_open_age), ( SELECT lifedb_store.closing_years(doubt.doubt, 100000::double precision, 0::double precision, 100000::double precision, margin.years / 2::double precision) AS closing_years
               FROM lifedb_store.doubtful_person_years(k.table_id, k.open_age) doubt(doubt)))
            ELSE NULL::text
        END, k.caution), ''::text) AS caution,
    k.country_rank
   FROM lifedb_store.ranked_tables k
     CROSS JOIN LATERAL ( SELECT (k.e0_upper - k.e0_lower) / 2::double precision AS years) margin;

CREATE VIEW lifedb.runs AS
 SELECT id AS run_id, command, line AS method, method AS base_method, revision AS method_revision,
    options::text AS options, tables, skipped, lifedb_version, made_by AS computed_by, computed_at, note
   FROM lifedb_store.run r;

CREATE VIEW lifedb.sex_gaps AS
 SELECT k.dataset, k.country, k.place, k.place_code, k.place_level, k.period, k.first_year, k.last_year,
    k.period_years, k.period_start, k.table_id AS female_table_id, male.id AS male_table_id,
    k.method AS female_method, male.line AS male_method, k.is_projected OR male.is_projected AS is_projected,
    k.e0 AS e0_female, male.e0 AS e0_male, k.e0 - male.e0 AS e0_gap, k.e65 AS e65_female, male.e65 AS e65_male,
    k.e65 - male.e65 AS e65_gap,
    ( SELECT pair.caution
           FROM lifedb_store.table_makings a, lifedb_store.table_makings b,
            LATERAL lifedb_store.e0_pair(a.*, b.*) pair(error, artefact, caution)
          WHERE a.table_id = k.table_id AND b.table_id = male.id) AS caution
   FROM lifedb_store.preferred_tables k
     CROSS JOIN LATERAL ( SELECT t.id, t.line, t.is_projected, t.e0, t.e65
           FROM lifedb_store.population p
             JOIN lifedb_store.preferred_table pointer ON pointer.population_id = p.id AND pointer.until IS NULL
             JOIN lifedb_store.life_table t ON t.id = pointer.table_id
          WHERE p.place_id = k.place_id AND p.sex = 'male'::text AND p.first_year = k.first_year AND p.last_year = k.last_year
         OFFSET 0) male
  WHERE k.sex = 'female'::text;

CREATE VIEW lifedb.skipped AS
 SELECT k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex, k.period, k.first_year, k.last_year,
    k.period_years, k.period_start, s.line AS method, s.reason, s.run_id, r.computed_at
   FROM lifedb_store.skip s
     JOIN lifedb_store.population_keys k USING (population_id)
     JOIN lifedb_store.run r ON r.id = s.run_id;

CREATE VIEW lifedb.standardised_rates AS
 SELECT k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex, k.period, k.first_year, k.last_year,
    k.period_years, k.period_start, k.standard, k.standard_sex, k.standard_version, t.age_groups, t.deaths,
        CASE
            WHEN t.withheld IS NULL THEN t.rate
            ELSE NULL::double precision
        END AS rate,
        CASE
            WHEN t.withheld IS NULL THEN GREATEST(t.rate + sqrt(t.variance / t.deaths) * (lifedb_store.count_lower(t.deaths) - t.deaths), 0::double precision)
            ELSE NULL::double precision
        END AS rate_lower,
        CASE
            WHEN t.withheld IS NULL THEN t.rate + sqrt(t.variance / t.deaths) * (lifedb_store.count_upper(t.deaths) - t.deaths)
            ELSE NULL::double precision
        END AS rate_upper,
    t.withheld,
        CASE
            WHEN t.withheld IS NULL THEN lifedb_store.standardised_caution(t.deaths, t.doubt, 0.02::double precision, t.coarsest_group, ( SELECT min(count_warnings.warnings) AS min
               FROM lifedb_store.count_warnings
              WHERE count_warnings.population_id = k.population_id))
            ELSE NULL::text
        END AS caution
   FROM lifedb_store.counts_and_standards k
     CROSS JOIN LATERAL ( SELECT count(*)::integer AS age_groups,
                CASE
                    WHEN count(groups.deaths) = count(*) THEN sum(groups.deaths)
                    ELSE NULL::double precision
                END AS deaths,
            100000::double precision * sum(groups.weight / NULLIF(groups.exposure, 0::double precision) * groups.deaths) / NULLIF(sum(groups.weight), 0::double precision) AS rate,
            '10000000000'::numeric::double precision * sum(((groups.weight / NULLIF(groups.exposure, 0::double precision)) ^ 2::double precision) * groups.deaths) / (NULLIF(sum(groups.weight), 0::double precision) ^ 2::double precision) AS variance,
            sum(groups.weight / NULLIF(groups.exposure, 0::double precision) * groups.deaths * groups.doubt) FILTER (WHERE groups.doubt > 0::double precision) / NULLIF(sum(groups.weight / NULLIF(groups.exposure, 0::double precision) * groups.deaths), 0::double precision) AS doubt,
            (array_agg(lifedb_store.age_label(groups.age, groups.age + groups.width) ORDER BY (groups.weight / NULLIF(groups.exposure, 0::double precision) * groups.deaths * groups.doubt) DESC) FILTER (WHERE groups.doubt > 0::double precision))[1] AS coarsest_group,
                CASE
                    WHEN count(*) < LEAST(cardinality(k.ages) - num_nonnulls(k.end_age), 2) THEN 'the counts and the standard share too few ages'::text
                    WHEN min(groups.age) > k.ages[1] THEN 'the counts do not start at the first age of the standard'::text
                    WHEN k.end_age IS NOT NULL AND bool_or(groups.width IS NULL) THEN 'no group of the counts ends where the standard does'::text
                    WHEN count(groups.deaths + groups.exposure) < count(*) THEN 'a count is missing'::text
                    WHEN bool_or(groups.exposure = 0::double precision AND groups.weight > 0::double precision) THEN 'an age group has no population'::text
                    WHEN sum(groups.deaths) < 10::double precision THEN 'there are fewer than 10 deaths'::text
                    ELSE NULL::text
                END AS withheld
           FROM ( SELECT g.age, g.width,
                    lifedb_store.flushed(lifedb_store.sum_between(k.deaths, g.a_from, g.a_to)) * k.death_scale AS deaths,
                    lifedb_store.flushed(lifedb_store.sum_between(k.exposure, g.b_from, g.b_to)) * k.exposure_scale AS exposure,
                    lifedb_store.flushed(lifedb_store.sum_between(k.weight, g.c_from, g.c_to)) AS weight,
                        CASE
                            WHEN g.c_from < g.c_to THEN lifedb_store.merging_doubt(g.age, g.width)
                            ELSE NULL::double precision
                        END AS doubt
                   FROM lifedb_store.shared_groups(k.death_ages, k.exposure_ages, k.ages) g(age, width, label, a_from, a_to, b_from, b_to, c_from, c_to)
                  WHERE g.age IS DISTINCT FROM k.end_age
                 OFFSET 0) groups) t
  WHERE k.weight IS NOT NULL;

CREATE VIEW lifedb.standards AS
 SELECT s.name AS standard, s.version, s.kind, s.sex, s.level, s.source, g.age,
        CASE
            WHEN s.kind = 'probabilities'::text THEN 1
            ELSE g.width
        END AS age_width,
        CASE
            WHEN s.kind = 'probabilities'::text THEN g.age::text
            ELSE g.label
        END AS age_group,
    s.mx[g."position"] AS mx, s.qx[g."position"] AS qx, s.ax[g."position"] AS ax, s.lx[g."position"] AS lx,
    s.logit[g."position"] AS logit, s.weight[g."position"] AS weight
   FROM lifedb_store.standard s
     JOIN lifedb_store.age_group g USING (grid_id)
  WHERE s.is_current;

CREATE VIEW lifedb.summaries AS
 SELECT dataset, country, place, place_code, place_level, sex, period, first_year, last_year, period_years,
    period_start, table_id, method, version, is_projected, e0, e0_lower, e0_upper, e65, q0, q5, q15_60,
    median_age, modal_age, e_dagger, gini, is_stale,
    COALESCE(array_to_string(flags, ', '::text), ''::text) AS flags, open_age, caution
   FROM lifedb_store.preferred_tables k;

CREATE VIEW lifedb.summaries_by_method AS
 SELECT dataset, country, place, place_code, place_level, sex, period, first_year, last_year, period_years,
    period_start, table_id, method, version, is_projected, e0, e0_lower, e0_upper, e65, q0, q5, q15_60,
    median_age, modal_age, e_dagger, gini, is_stale,
    COALESCE(array_to_string(flags, ', '::text), ''::text) AS flags,
    (( SELECT true
           FROM lifedb_store.preferred_table p
          WHERE p.table_id = k.table_id AND p.until IS NULL)) IS TRUE AS is_preferred,
    open_age, caution
   FROM lifedb_store.keyed_tables k
  WHERE is_current;

CREATE VIEW lifedb_store.cause_cells AS
 SELECT s.schedule_id, cell.age, lifedb_store.flushed(cell.deaths) AS deaths,
    cell.cause = ANY (ill.causes) AS is_ill_defined
   FROM lifedb_store.schedule_causes s
     CROSS JOIN LATERAL ( SELECT ARRAY( SELECT (codes.number - 1)::integer AS int4
                   FROM UNNEST(s.first_codes, s.last_codes) WITH ORDINALITY codes(first_code, last_code, number)
                  WHERE lifedb_store.is_ill_defined(codes.first_code, codes.last_code)) AS causes
         OFFSET 0) ill
     CROSS JOIN LATERAL ( SELECT unnest(s.cell_causes) AS cause, unnest(s.cell_ages) AS age,
            unnest(s.cell_deaths) AS deaths) cell;

CREATE VIEW lifedb_store.cause_list_runs AS
 WITH lists AS MATERIALIZED (
         SELECT runs.cause_list, array_agg(runs.start ORDER BY runs.start) AS starts,
            array_agg(runs.cause ORDER BY runs.start) AS causes
           FROM ( SELECT edges.cause_list, edges.start, edges.cause,
                    lag(edges.cause) OVER (PARTITION BY edges.cause_list ORDER BY edges.start) AS cause_before
                   FROM ( SELECT DISTINCT ON (r.cause_list, edge.start) r.cause_list, edge.start, edge.cause
                           FROM lifedb_store.cause_range r
                             CROSS JOIN LATERAL ( VALUES (lifedb_store.code_number(r.first_code),r.cause,true), (lifedb_store.code_number(r.last_code) + 1,'other'::text,false), (0,'other'::text,false)) edge(start, cause, opens_range)
                          ORDER BY r.cause_list, edge.start, edge.opens_range DESC) edges) runs
          WHERE runs.cause IS DISTINCT FROM runs.cause_before
          GROUP BY runs.cause_list
        UNION ALL
         SELECT 'loaded'::text, NULL::integer[], NULL::text[]
        )
 SELECT cause_list, starts, causes
   FROM lists;

CREATE VIEW lifedb_store.causes_and_total AS
 SELECT c.population_id, c.id AS schedule_id, shared.ages, COALESCE(d.count, c.count) AS total,
    COALESCE(d.ages, c.ages) AS total_ages,
    COALESCE(
        CASE
            WHEN d.id IS NULL THEN c.unknown_age
            ELSE d.unknown_age
        END, 0::double precision) AS total_of_unknown_age,
    COALESCE(d.id > c.id AND (EXISTS ( SELECT
           FROM UNNEST(lifedb_store.regrouped(c.count, c.ages, shared.ages) || COALESCE(c.unknown_age, 0::double precision), lifedb_store.regrouped(d.count, d.ages, shared.ages) || COALESCE(d.unknown_age, 0::double precision)) total(at_first, now)
          WHERE abs(total.now - total.at_first) > 0.1::double precision)), false) AS is_revised
   FROM lifedb_store.current_counts c
     LEFT JOIN LATERAL ( SELECT current_counts.population_id, current_counts.id, current_counts.kind,
            current_counts.grid_id, current_counts.ages, current_counts.count, current_counts.unknown_age,
            current_counts.year_fraction
           FROM lifedb_store.current_counts
          WHERE current_counts.population_id = c.population_id AND current_counts.kind = 'deaths'::text
         OFFSET 0) d ON true
     CROSS JOIN LATERAL ( SELECT lifedb_store.shared_ages(c.ages, COALESCE(d.ages, c.ages)) AS ages
         OFFSET 0) shared
  WHERE c.kind = 'causes'::text;

CREATE VIEW lifedb_store.censuses AS
 SELECT p.id AS population_id, p.place_id, p.sex, p.first_year AS year, s.count, s.unknown_age, s.ages,
    p.first_year::double precision +
        CASE s.kind
            WHEN 'population'::text THEN 0.5::double precision
            ELSE COALESCE(s.year_fraction, 0::double precision)
        END AS moment
   FROM lifedb_store.population p
     CROSS JOIN LATERAL ( SELECT current_counts.population_id, current_counts.id, current_counts.kind,
            current_counts.grid_id, current_counts.ages, current_counts.count, current_counts.unknown_age,
            current_counts.year_fraction
           FROM lifedb_store.current_counts
          WHERE current_counts.population_id = p.id AND (current_counts.kind = ANY (ARRAY['dated_population'::text, 'population'::text])) AND (0::double precision < ANY (current_counts.count))
          ORDER BY current_counts.kind
         LIMIT 1) s
  WHERE p.first_year = p.last_year AND (s.kind = 'dated_population'::text OR NOT (EXISTS ( SELECT
           FROM lifedb_store.population near
          WHERE near.place_id = p.place_id AND near.sex = p.sex AND (near.first_year = ANY (ARRAY[p.first_year - 1, p.first_year + 1])) AND near.last_year = near.first_year AND (EXISTS ( SELECT
                   FROM lifedb_store.schedule
                  WHERE schedule.population_id = near.id AND schedule.is_current AND schedule.kind = 'population'::text AND (0::double precision < ANY (schedule.count))
                 OFFSET 0))
         OFFSET 0)));

CREATE VIEW lifedb_store.checked_counts AS
 SELECT p.id AS population_id, s.kind, s.grid_id, s.count, s.unknown_age, s.ages, wanted.subject,
    s.kind = ANY (ARRAY['deaths'::text, 'exposure'::text]) AS covers_whole_period, p.place_id, p.sex,
    p.first_year, p.last_year
   FROM lifedb_store.population p
     CROSS JOIN ( VALUES ('deaths'::text,'{deaths}'::text[]), ('population'::text,'{population,dated_population,exposure}'::text[])) wanted(subject, kinds)
     CROSS JOIN LATERAL ( SELECT current_counts.population_id, current_counts.id, current_counts.kind,
            current_counts.grid_id, current_counts.ages, current_counts.count, current_counts.unknown_age,
            current_counts.year_fraction
           FROM lifedb_store.current_counts
          WHERE current_counts.population_id = p.id AND (current_counts.kind = ANY (wanted.kinds))
          ORDER BY (array_position(wanted.kinds, current_counts.kind))
         LIMIT 1) s;

CREATE VIEW lifedb_store.checked_rates AS
 SELECT population_id, deaths, death_ages, exposure, exposure_ages, exposure_years AS years
   FROM lifedb_store.deaths_and_exposure;

CREATE VIEW lifedb_store.chosen_exposure AS
 SELECT population_id, id, kind, grid_id, count, unknown_age
   FROM lifedb_store.schedule s
  WHERE is_current AND (kind = ANY (ARRAY['exposure'::text, 'population'::text, 'estimated_exposure'::text])) AND NOT (EXISTS ( SELECT
           FROM lifedb_store.schedule better
          WHERE better.population_id = s.population_id AND better.is_current AND (better.kind = 'exposure'::text AND s.kind <> 'exposure'::text OR better.kind = 'population'::text AND s.kind = 'estimated_exposure'::text)));

CREATE VIEW lifedb_store.chosen_head_count AS
 SELECT population_id, id, kind, grid_id, count, unknown_age, year_fraction
   FROM lifedb_store.schedule s
  WHERE is_current AND (kind = ANY (ARRAY['population'::text, 'dated_population'::text])) AND NOT (EXISTS ( SELECT
           FROM lifedb_store.schedule better
          WHERE better.population_id = s.population_id AND better.is_current AND better.kind = 'population'::text AND s.kind = 'dated_population'::text));

CREATE VIEW lifedb_store.cohorts AS
 SELECT d.name AS dataset, pl.country, pl.name AS place, pl.code AS place_code, pl.level AS place_level,
    series.sex, c.birth_year, c.first_age, c.open_age, c.mx, c.qx, c.lx, c.ex, c.period_e0,
    c.projected_from_age, c.caution
   FROM lifedb_store.place pl
     JOIN lifedb_store.dataset d ON d.id = pl.dataset_id
     CROSS JOIN ( VALUES ('female'::text), ('male'::text), ('both'::text)) series(sex)
     CROSS JOIN LATERAL lifedb_store.cohorts_of(pl.id, series.sex) c(birth_year, first_age, open_age, mx, qx, lx, ex, period_e0, projected_from_age, caution);

CREATE VIEW lifedb_store.completeness_findings AS
 SELECT later.population_id, 'completeness'::text AS indicator, 'deaths'::text AS subject,
    '40-70'::text AS ages, balance.completeness AS value, judged.is_problem,
    format('The registered deaths of adults are %s%% of those that the censuses of %s and %s imply.%s'::text, lifedb_store.rounded(100::double precision * balance.completeness, 0), earlier.year, later.year,
        CASE
            WHEN judged.is_problem THEN ' Unless migration explains it, deaths are missing and life expectancy is too high. Try `lifedb compute adjusted`.'::text
            ELSE NULL::text
        END) AS finding
   FROM lifedb_store.censuses later
     CROSS JOIN LATERAL ( SELECT previous.population_id, previous.place_id, previous.sex, previous.year,
            previous.count, previous.unknown_age, previous.ages, previous.moment
           FROM ( SELECT censuses.population_id, censuses.place_id, censuses.sex, censuses.year,
                    censuses.count, censuses.unknown_age, censuses.ages, censuses.moment
                   FROM lifedb_store.censuses
                  WHERE censuses.place_id = later.place_id AND censuses.sex = later.sex AND censuses.year >= (later.year - 15) AND censuses.year <= (later.year - 1)
                  ORDER BY censuses.year DESC
                 LIMIT 1) previous
          WHERE (later.moment - previous.moment) >= 4::double precision
         OFFSET 0) earlier
     CROSS JOIN LATERAL ( SELECT stddev_pop(points.death_rate) / NULLIF(stddev_pop(points.implied_rate), 0::double precision) AS completeness,
            max(points.deaths) AS deaths
           FROM ( SELECT registered.yearly_deaths / NULLIF(sqrt(first.first * second.second), 0::double precision) AS death_rate,
                    registered.deaths,
                    (sqrt(GREATEST((lag(first.first) OVER by_age - first.first) * (second.second - lead(second.second) OVER by_age), 0::double precision)) / 5::double precision - (second.second - first.first) / (later.moment - earlier.moment)) / NULLIF(sqrt(first.first * second.second), 0::double precision) AS implied_rate,
                    age.age >= 40 AND age.age <= 70 AND lag(first.first) OVER by_age > first.first AND second.second > lead(second.second) OVER by_age AS is_fitted
                   FROM generate_series(35, 75, 5) age(age)
                     CROSS JOIN LATERAL lifedb_store.total_from_age(earlier.count, earlier.ages, earlier.unknown_age, age.age) first(first)
                     CROSS JOIN LATERAL lifedb_store.total_from_age(later.count, later.ages, later.unknown_age, age.age) second(second)
                     CROSS JOIN LATERAL ( SELECT sum(span.overlap * above.above / span.years::double precision) / sum(span.overlap) AS yearly_deaths,
                            sum(span.overlap * above.above / span.years::double precision) AS deaths
                           FROM lifedb_store.population p
                             CROSS JOIN LATERAL ( SELECT current_counts.population_id, current_counts.id,
                                    current_counts.kind, current_counts.grid_id, current_counts.ages,
                                    current_counts.count, current_counts.unknown_age,
                                    current_counts.year_fraction
                                   FROM lifedb_store.current_counts
                                  WHERE current_counts.population_id = p.id AND current_counts.kind = 'deaths'::text AND (0::double precision <= ANY (current_counts.count))
                                 OFFSET 0) s
                             CROSS JOIN LATERAL lifedb_store.total_from_age(s.count, s.ages, s.unknown_age, age.age) above(above)
                             CROSS JOIN LATERAL ( SELECT LEAST((p.last_year + 1)::double precision, later.moment) - GREATEST(p.first_year::double precision, earlier.moment) AS overlap,
                                    p.last_year + 1 - p.first_year AS years,
                                    (p.first_year + p.last_year + 1)::numeric / 2.0 AS middle) span
                          WHERE p.place_id = later.place_id AND p.sex = later.sex AND p.first_year <= later.year AND span.overlap > 0::double precision AND (span.middle - 0.5) >= earlier.year::numeric AND (span.middle - 0.5) <= later.year::numeric
                         HAVING count(above.above) = count(*) AND abs(sum(span.overlap * span.middle::double precision) / sum(span.overlap) - (earlier.moment + later.moment) / 2::double precision) <= 1::double precision) registered
                  WINDOW by_age AS (ORDER BY age.age)) points
          WHERE points.is_fitted
         HAVING count(points.death_rate + points.implied_rate) = 7 AND corr(points.death_rate, points.implied_rate) > 0::double precision) balance
     CROSS JOIN LATERAL ( SELECT balance.completeness < (0.9::double precision - 3::double precision / sqrt(GREATEST(balance.deaths, 1::double precision))) AS is_problem) judged
  WHERE balance.completeness IS NOT NULL;

CREATE VIEW lifedb_store.count_findings AS
 SELECT c.population_id, f.indicator, c.subject, f.ages, f.value, f.is_problem, f.finding
   FROM lifedb_store.checked_counts c
     CROSS JOIN LATERAL ( SELECT whipple_check.indicator, whipple_check.ages, whipple_check.value,
            whipple_check.is_problem, whipple_check.finding
           FROM lifedb_store.whipple_check(c.subject, c.ages, c.count) whipple_check(indicator, ages, value, is_problem, finding)
        UNION ALL
         SELECT myers_check.indicator, myers_check.ages, myers_check.value, myers_check.is_problem,
            myers_check.finding
           FROM lifedb_store.myers_check(c.subject, c.ages, c.count) myers_check(indicator, ages, value, is_problem, finding)
        UNION ALL
         SELECT unknown_age_check.indicator, unknown_age_check.ages, unknown_age_check.value,
            unknown_age_check.is_problem, unknown_age_check.finding
           FROM lifedb_store.unknown_age_check(c.subject, c.count, c.unknown_age) unknown_age_check(indicator, ages, value, is_problem, finding)
        UNION ALL
         SELECT missing_count_check.indicator, missing_count_check.ages, missing_count_check.value,
            missing_count_check.is_problem, missing_count_check.finding
           FROM lifedb_store.missing_count_check(c.subject, c.ages, c.count) missing_count_check(indicator, ages, value, is_problem, finding)
        UNION ALL
         SELECT 'change'::text, c.ages[1] || '+'::text, r.ratio - 1::double precision, judged.is_problem,
            format('%s %s by %s%% since %s.%s'::text,
                CASE c.subject
                    WHEN 'deaths'::text THEN 'Deaths per year'::text
                    ELSE 'The population'::text
                END,
                CASE
                    WHEN r.ratio < 1::double precision THEN 'fell'::text
                    ELSE 'rose'::text
                END, lifedb_store.rounded(100::double precision * abs(r.ratio - 1::double precision), 1), lifedb_store.period_label(before.first_year, before.last_year),
                CASE
                    WHEN judged.is_problem THEN ' Unless a crisis explains it, look for a change of territory, coverage or units.'::text
                    ELSE NULL::text
                END) AS format
           FROM ( SELECT earlier.first_year, earlier.last_year,
                    lifedb_store.count_at_ages(s.count, s.ages, c.ages[1], NULL::integer) + COALESCE(s.unknown_age, 0::double precision) AS total,
                    lifedb_store.sum_of(c.count) + COALESCE(c.unknown_age, 0::double precision) AS total_now
                   FROM lifedb_store.population earlier
                     CROSS JOIN LATERAL ( SELECT current_counts.population_id, current_counts.id,
                            current_counts.kind, current_counts.grid_id, current_counts.ages,
                            current_counts.count, current_counts.unknown_age, current_counts.year_fraction
                           FROM lifedb_store.current_counts
                          WHERE current_counts.population_id = earlier.id AND current_counts.kind = c.kind
                         OFFSET 0) s
                  WHERE earlier.place_id = c.place_id AND earlier.sex = c.sex AND earlier.first_year < c.first_year AND earlier.last_year < c.first_year
                  ORDER BY earlier.first_year DESC, earlier.last_year DESC
                 LIMIT 1) before
             CROSS JOIN LATERAL ( SELECT before.total_now / before.total *
                        CASE
                            WHEN c.covers_whole_period THEN (before.last_year - before.first_year + 1)::double precision / (c.last_year - c.first_year + 1)::double precision
                            ELSE 1::double precision
                        END AS ratio,
                    4::double precision * sqrt(1::double precision / GREATEST(before.total_now, 1::double precision) + 1::double precision / before.total) AS chance,
                    (c.first_year + c.last_year - before.first_year - before.last_year)::double precision / 2::double precision AS years) r
             CROSS JOIN LATERAL ( SELECT abs(ln(GREATEST(r.ratio, 0.000000001::double precision))) > GREATEST(r.chance,
                        CASE c.subject
                            WHEN 'deaths'::text THEN 0.17::double precision + 0.03::double precision * r.years
                            ELSE 0.02::double precision + 0.04::double precision * r.years
                        END) AS is_problem) judged
          WHERE before.total_now IS NOT NULL AND before.total >= 1::double precision) f
  WHERE cardinality(c.count) > 0;

CREATE VIEW lifedb_store.count_warnings AS
 SELECT t.population_id,
    ( SELECT string_agg(COALESCE(t.flag_details ->> flag.name, flag.meaning), ' '::text ORDER BY flag.name) AS string_agg
           FROM lifedb_store.flag
          WHERE (flag.name = ANY (t.flags)) AND (flag.name = ANY (about_counts.names))) AS warnings
   FROM lifedb_store.life_table t
     CROSS JOIN ( SELECT '{implausible_level,implausible_infant_rate,implausible_age_group}'::text[] AS names) about_counts
  WHERE t.is_current AND NOT t.is_stale AND t.flags && about_counts.names AND NOT t.is_projected AND t.schedule_ids IS NOT NULL;

CREATE VIEW lifedb_store.counts_and_standards AS
 SELECT k.population_id, k.place_id, k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start, s.name AS standard,
    s.sex AS standard_sex, s.version AS standard_version, s.ages, s.weight, s.lx, s.mx, c.deaths, c.exposure,
    c.death_ages, c.exposure_ages, c.death_scale, c.exposure_scale, s.end_age
   FROM lifedb_store.each_population k
     JOIN ( SELECT standards_by_sex.served_sex, standards_by_sex.name, standards_by_sex.sex,
            standards_by_sex.version, standards_by_sex.ages, standards_by_sex.weight, standards_by_sex.lx,
            standards_by_sex.mx, standards_by_sex.end_age
           FROM lifedb_store.standards_by_sex
          ORDER BY NULL::integer) s ON s.served_sex = k.sex
     CROSS JOIN LATERAL ( SELECT deaths_and_exposure.deaths, deaths_and_exposure.exposure,
            deaths_and_exposure.death_ages, deaths_and_exposure.exposure_ages,
            lifedb_store.spreading(deaths_and_exposure.deaths, deaths_and_exposure.unknown_deaths) AS death_scale,
            lifedb_store.spreading(deaths_and_exposure.exposure, deaths_and_exposure.unknown_exposure) * deaths_and_exposure.exposure_years::double precision AS exposure_scale
           FROM lifedb_store.deaths_and_exposure
          WHERE deaths_and_exposure.population_id = k.population_id AND s.served_sex = k.sex
         OFFSET 0) c;

CREATE VIEW lifedb_store.counts_on_shared_ages AS
 SELECT c.population_id, shared.ages, c.exposure_years::double precision AS years,
    lifedb_store.regrouped(c.deaths, c.death_ages, shared.ages) AS deaths,
    lifedb_store.regrouped(c.exposure, c.exposure_ages, shared.ages) AS exposure,
    ( SELECT lifedb_store.record_rates(population.sex) AS record_rates
           FROM lifedb_store.population
          WHERE population.id = c.population_id) AS record
   FROM lifedb_store.deaths_and_exposure c
     CROSS JOIN LATERAL ( SELECT lifedb_store.shared_ages(c.death_ages, c.exposure_ages) AS ages
         OFFSET 0) shared;

CREATE VIEW lifedb_store.current_counts AS
 SELECT s.population_id, s.id, s.kind, s.grid_id, g.ages, s.count, s.unknown_age, s.year_fraction
   FROM lifedb_store.schedule s
     CROSS JOIN LATERAL ( SELECT age_grid.ages
           FROM lifedb_store.age_grid
          WHERE age_grid.id = s.grid_id
         OFFSET 0) g
  WHERE s.is_current;

CREATE VIEW lifedb_store.deaths_and_exposure AS
 SELECT p.id AS population_id, d.count AS deaths, d.grid_id AS death_grid_id, d.ages AS death_ages,
    d.unknown_age AS unknown_deaths, e.count AS exposure, e.ages AS exposure_ages,
    e.unknown_age AS unknown_exposure,
        CASE e.kind
            WHEN 'population'::text THEN p.last_year - p.first_year + 1
            ELSE 1
        END AS exposure_years
   FROM lifedb_store.population p
     CROSS JOIN LATERAL ( SELECT current_counts.population_id, current_counts.id, current_counts.kind,
            current_counts.grid_id, current_counts.ages, current_counts.count, current_counts.unknown_age,
            current_counts.year_fraction
           FROM lifedb_store.current_counts
          WHERE current_counts.population_id = p.id AND current_counts.kind = 'deaths'::text
         OFFSET 0) d
     CROSS JOIN LATERAL ( SELECT current_counts.population_id, current_counts.id, current_counts.kind,
            current_counts.grid_id, current_counts.ages, current_counts.count, current_counts.unknown_age,
            current_counts.year_fraction
           FROM lifedb_store.current_counts
          WHERE current_counts.population_id = p.id AND (current_counts.kind = ANY (ARRAY['exposure'::text, 'population'::text, 'estimated_exposure'::text]))
          ORDER BY (current_counts.kind <> 'exposure'::text), (current_counts.kind <> 'population'::text)
         LIMIT 1) e;

CREATE VIEW lifedb_store.each_population AS
 SELECT population_id, place_id, dataset, country, place, place_code, place_level, sex, period, first_year,
    last_year, period_years, period_start
   FROM lifedb_store.population_keys
  ORDER BY NULL::integer;

CREATE VIEW lifedb_store.groups_and_unknown AS
 SELECT age_group.grid_id, age_group."position", age_group.age, age_group.width, age_group.label
   FROM lifedb_store.age_group
UNION ALL
 SELECT age_grid.id AS grid_id, NULL::integer AS "position", NULL::integer AS age, NULL::integer AS width,
    'unknown'::text AS label
   FROM lifedb_store.age_grid;

CREATE VIEW lifedb_store.judged_differences AS
 SELECT pair.from_table_id, pair.to_table_id, d.from_method, d.to_method, d.from_is_projected,
    d.to_is_projected, d.age, d.age_width, d.age_group, d.from_qx, d.to_qx, d.qx_ratio, d.lx_change, d.from_ex,
    d.to_ex, d.ex_change, d.e0_contribution, d.error AS ex_change_se,
    lifedb_store.is_significant(d.ex_change, d.error, pair.method_years + d.closing_years) AS is_significant,
        CASE
            WHEN d.closing_years = 0::double precision THEN pair.caution
            ELSE concat_ws(' '::text, lifedb_store.artefact_caution(pair.closing_difference, d.closing_years), pair.caution)
        END AS caution
   FROM ( SELECT table_pairs.from_table_id, table_pairs.to_table_id, table_pairs.caution,
            table_pairs.can_be_tested, table_pairs.method_years, table_pairs.closing_difference,
            table_pairs.from_doubt, table_pairs.to_doubt
           FROM lifedb_store.table_pairs
          ORDER BY NULL::integer) pair
     CROSS JOIN LATERAL ( SELECT table_differences.from_table_id, table_differences.to_table_id,
            table_differences.from_method, table_differences.to_method, table_differences.from_is_projected,
            table_differences.to_is_projected, table_differences.age, table_differences.age_width,
            table_differences.age_group, table_differences.from_qx, table_differences.to_qx,
            table_differences.qx_ratio, table_differences.lx_change, table_differences.from_ex,
            table_differences.to_ex, table_differences.ex_change, table_differences.e0_contribution,
            table_differences.ex_change_se, table_differences.from_lx, table_differences.to_lx,
                CASE
                    WHEN pair.can_be_tested THEN table_differences.ex_change_se
                    ELSE NULL::double precision
                END AS error,
                CASE
                    WHEN pair.closing_difference IS NULL THEN 0::double precision
                    ELSE LEAST(lifedb_store.closing_years(pair.from_doubt, table_differences.from_lx, pair.to_doubt, table_differences.to_lx, table_differences.ex_change_se), GREATEST(table_differences.from_ex, table_differences.to_ex) / 2::double precision)
                END AS closing_years
           FROM lifedb_store.table_differences
          WHERE table_differences.from_table_id = pair.from_table_id AND table_differences.to_table_id = pair.to_table_id
         OFFSET 0) d;

CREATE VIEW lifedb_store.keyed_tables AS
 SELECT k.population_id, k.place_id, k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start, t.id AS table_id, t.line AS method,
    t.version, t.is_projected, t.is_current, t.is_stale, t.run_id, t.grid_id, t.e0, t.e0_lower, t.e0_upper,
    t.e65, t.q0, t.q5, t.q15_60, t.median_age, t.modal_age, t.e_dagger, t.gini, t.flags, t.ex_se, t.parameters,
    t.schedule_ids, t.source_ids, t.standard_ids, t.open_age,
    lifedb_store.table_caution(t.is_stale, t.is_assessed, t.caution) AS caution, t.flag_details
   FROM lifedb_store.life_table t
     JOIN lifedb_store.population_keys k USING (population_id);

CREATE VIEW lifedb_store.level_findings AS
 SELECT t.population_id, f.indicator, 'death rates'::text AS subject, f.ages, f.value, true AS is_problem,
    f.finding
   FROM lifedb_store.level_totals t
     CROSS JOIN LATERAL ( SELECT t.closed_deaths > 0::double precision AND lifedb_store.deaths_at_most(t.closed_deaths) < (t.fewest *
                CASE
                    WHEN t.ages[1] >= 15 THEN 0.5
                    ELSE 0.75
                END::double precision) AS is_low,
            t.is_widely_high AND GREATEST(lifedb_store.deaths_at_least(t.closed_deaths), t.closed_deaths / 3::double precision) > t.most AS is_high) level
     CROSS JOIN LATERAL ( SELECT 'level'::text AS indicator, t.ages[1] || '+'::text AS ages,
            t.closed_deaths / t.fewest AS value,
                CASE
                    WHEN level.is_low THEN format('There are too few deaths, %s%% of those at the lowest rates on record: they may be in thousands, or cover less time or fewer people than the population does.'::text, lifedb_store.rounded(100::double precision * t.closed_deaths / t.fewest, 1))
                    ELSE format('There are too many deaths, %s times those at the highest rates on record: the population may be in thousands, or deaths and population swapped.'::text, lifedb_store.rounded(t.closed_deaths / t.most, 1))
                END AS finding
          WHERE level.is_low OR level.is_high
        UNION ALL
         SELECT 'infant_rate'::text, '0'::text, young.d / young.e,
            format('Infants die at %s per 1,000, %s any real population with such a rate at 1-4. Deaths may be missing, or counted at the wrong one of the two ages.'::text, lifedb_store.rounded(1000::double precision * young.d / young.e, 2),
                CASE
                    WHEN infants.is_low THEN 'below'::text
                    ELSE 'above'::text
                END) AS format
           FROM ( SELECT lifedb_store.flushed(t.deaths[1]) AS d,
                    NULLIF(lifedb_store.flushed(t.exposure[1]), 0::double precision) * t.years AS e,
                    lifedb_store.flushed(lifedb_store.sum_between(t.deaths, 2, array_position(t.ages, 5) - 1)) AS child_d,
                    lifedb_store.flushed(lifedb_store.sum_between(t.exposure, 2, array_position(t.ages, 5) - 1)) * t.years AS child_e
                 OFFSET 0) young
             CROSS JOIN LATERAL ( SELECT lifedb_store.deaths_at_most(young.d) < (0.001::double precision * young.e) AND (0::double precision < ANY (t.deaths)) OR lifedb_store.is_far_above(young.child_d, young.child_e, young.d, young.e, (1::numeric / 1.5)::double precision) AS is_low,
                    lifedb_store.deaths_at_least(young.d) > (young.e * lifedb_store.highest_rate(0.5::double precision)) OR lifedb_store.is_far_above(young.d, young.e, young.child_d, young.child_e, 70::double precision) AS is_high) infants
          WHERE t.ages[1] = 0 AND t.ages[2] = 1 AND (infants.is_low OR infants.is_high) AND (level.is_low OR level.is_high) IS NOT TRUE
        UNION ALL
         SELECT 'age_group_rate'::text, found.label, found.rate,
            format('The death rate at %s, %s, is far out of line for that age: a digit may have slipped.'::text, found.label, lifedb_store.rounded(found.rate, 5)) AS format
           FROM array_position(t.ages, t.odd_age) odd(odd)
             CROSS JOIN LATERAL ( SELECT lifedb_store.age_label(t.odd_age, t.ages[odd.odd + 1]) AS label,
                    lifedb_store.flushed(t.deaths[odd.odd]) / NULLIF(lifedb_store.flushed(t.exposure[odd.odd]) * t.years, 0::double precision) AS rate) found
          WHERE t.odd_age IS NOT NULL AND (level.is_low OR level.is_high) IS NOT TRUE) f;

CREATE VIEW lifedb_store.level_totals AS
 SELECT c.population_id, c.ages, c.deaths, c.exposure, c.years, totals.closed_deaths, totals.fewest,
        CASE
            WHEN totals.is_widely_high THEN c.years * (( SELECT sum(lifedb_store.flushed(groups.e) * lifedb_store.highest_rate((groups.age + groups.next_age)::double precision * 0.5::double precision)) AS sum
               FROM UNNEST(c.exposure, c.ages, c.ages[2:]) groups(e, age, next_age)))
            ELSE NULL::double precision
        END AS most,
    totals.is_widely_high, totals.odd_age
   FROM ( SELECT counts_on_shared_ages.population_id, counts_on_shared_ages.ages, counts_on_shared_ages.years,
            counts_on_shared_ages.deaths, counts_on_shared_ages.exposure, counts_on_shared_ages.record
           FROM lifedb_store.counts_on_shared_ages
          ORDER BY NULL::integer) c
     CROSS JOIN LATERAL ( SELECT sum(groups.d) FILTER (WHERE groups.next_age IS NOT NULL AND groups.e > 0::double precision) AS closed_deaths,
            sum(groups.e *
                CASE
                    WHEN groups.next_age = (groups.age + 1) THEN c.record[lifedb_store.record_position(groups.age)]
                    ELSE sqrt(c.record[lifedb_store.record_position(groups.age)] * c.record[lifedb_store.record_position(groups.next_age - 1)])
                END) FILTER (WHERE groups.next_age IS NOT NULL) * c.years / 10000::double precision AS fewest,
            (3 * count(*) FILTER (WHERE groups.d > (0.1::double precision * groups.e) AND groups.e > 0::double precision AND groups.d > (groups.e * c.years * lifedb_store.highest_rate((groups.age + groups.next_age)::double precision * 0.5::double precision)))) > (cardinality(c.ages) - 1) AS is_widely_high,
            min(groups.age) FILTER (WHERE groups.d > (0.1::double precision * groups.e) AND groups.age > 0 AND groups.e > 0::double precision AND lifedb_store.deaths_at_least(groups.d) > (groups.e * c.years * lifedb_store.highest_rate(COALESCE((groups.age + groups.next_age)::double precision * 0.5::double precision, (groups.age + 5)::double precision))) OR (groups.d * groups.e_after) > (2.5::double precision * groups.d_after * groups.e) AND lifedb_store.is_far_above(groups.d, groups.e, groups.d_after, groups.e_after, seldom_needed.peak) AND lifedb_store.is_far_above(groups.d, groups.e, seldom_needed.d_before, seldom_needed.e_before, seldom_needed.peak) OR (groups.d_after * groups.e) > (2.5::double precision * groups.d * groups.e_after) AND lifedb_store.is_far_above(groups.d_after, groups.e_after, groups.d, groups.e, seldom_needed.trough) AND lifedb_store.is_far_above(seldom_needed.d_before, seldom_needed.e_before, groups.d, groups.e, seldom_needed.trough)) AS odd_age
           FROM ( SELECT positions.i, positions.age, c.ages[positions.i + 1] AS next_age,
                    lifedb_store.flushed(c.deaths[positions.i]) AS d,
                    lifedb_store.flushed(c.exposure[positions.i]) AS e,
                    lifedb_store.flushed(c.deaths[positions.i + 1]) AS d_after,
                    lifedb_store.flushed(c.exposure[positions.i + 1]) AS e_after
                   FROM ( SELECT walked.age, walked.i::integer AS i
                           FROM unnest(c.ages) WITH ORDINALITY walked(age, i)) positions
                 OFFSET 0) groups
             CROSS JOIN LATERAL ( SELECT lifedb_store.flushed(c.deaths[groups.i - 1]) AS d_before,
                    lifedb_store.flushed(c.exposure[groups.i - 1]) AS e_before,
                        CASE
                            WHEN groups.next_age = (groups.age + 1) THEN 4::double precision
                            WHEN groups.age < 15 THEN 3::double precision
                            WHEN groups.age < 40 THEN 4::double precision
                            ELSE 2.5::double precision
                        END AS peak,
                        CASE
                            WHEN groups.next_age = (groups.age + 1) THEN 4::double precision
                            WHEN groups.age < 15 THEN 6::double precision
                            ELSE 2.5::double precision
                        END AS trough) seldom_needed
         HAVING array_position(c.deaths || c.exposure, NULL::double precision) IS NULL) totals;

CREATE VIEW lifedb_store.matched_counts AS
 SELECT k.population_id, k.place_id, k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start, g.age, at_age.age_width,
    at_age.age_group, at_age.deaths, at_age.exposure
   FROM lifedb_store.each_population k
     CROSS JOIN LATERAL ( SELECT deaths_and_exposure.death_grid_id AS grid_id, shared_1.ages,
            deaths_and_exposure.death_ages = deaths_and_exposure.exposure_ages AS is_whole_grid,
            deaths_and_exposure.exposure_years,
            lifedb_store.regrouped(deaths_and_exposure.deaths, deaths_and_exposure.death_ages, shared_1.ages) AS deaths,
            lifedb_store.regrouped(deaths_and_exposure.exposure, deaths_and_exposure.exposure_ages, shared_1.ages) AS exposure
           FROM lifedb_store.deaths_and_exposure
             CROSS JOIN LATERAL ( SELECT lifedb_store.shared_ages(deaths_and_exposure.death_ages, deaths_and_exposure.exposure_ages) AS ages
                 OFFSET 0) shared_1
          WHERE deaths_and_exposure.population_id = k.population_id
         OFFSET 0) c
     JOIN lifedb_store.age_group g ON g.grid_id = c.grid_id
     CROSS JOIN LATERAL ( SELECT
                CASE
                    WHEN c.is_whole_grid THEN g."position"
                    ELSE array_position(c.ages, g.age)
                END AS i) shared
     LEFT JOIN LATERAL ( SELECT c.ages[shared.i + 1] - g.age AS age_width,
                CASE
                    WHEN c.is_whole_grid THEN g.label
                    ELSE lifedb_store.age_label(g.age, c.ages[shared.i + 1])
                END AS age_group,
            c.deaths[shared.i] AS deaths,
            c.exposure[shared.i] * c.exposure_years::double precision AS exposure) at_age ON true
  WHERE shared.i IS NOT NULL;

CREATE VIEW lifedb_store.mortality_sex_ratio_findings AS
 SELECT pair.population_id, 'mortality_sex_ratio'::text AS indicator, 'death rates'::text AS subject,
    '15-64'::text AS ages, r.ratio AS value, judged.is_problem,
    format('At ages 15-64 men die at %s times the rate of women; 1 to 4 is usual.%s'::text, lifedb_store.rounded(r.ratio, 2),
        CASE
            WHEN judged.is_problem AND r.ratio < 1::double precision THEN ' Check that the sexes are not swapped.'::text
            WHEN judged.is_problem THEN ' Unless there was a war, women''s deaths may be under-registered.'::text
            ELSE NULL::text
        END) AS finding
   FROM lifedb_store.sex_pairs pair
     CROSS JOIN LATERAL ( SELECT checked_rates.population_id, checked_rates.deaths, checked_rates.death_ages,
            checked_rates.exposure, checked_rates.exposure_ages, checked_rates.years
           FROM lifedb_store.checked_rates
          WHERE checked_rates.population_id = pair.population_id
         OFFSET 0) m
     CROSS JOIN LATERAL ( SELECT checked_rates.population_id, checked_rates.deaths, checked_rates.death_ages,
            checked_rates.exposure, checked_rates.exposure_ages, checked_rates.years
           FROM lifedb_store.checked_rates
          WHERE checked_rates.population_id = pair.female_id
         OFFSET 0) f
     CROSS JOIN LATERAL ( SELECT male_deaths.male_deaths / (males.males * m.years::double precision) / (female_deaths.female_deaths / (females.females * f.years::double precision)) AS ratio,
            exp(3::double precision * sqrt(1::double precision / male_deaths.male_deaths + 1::double precision / female_deaths.female_deaths)) AS chance
           FROM lifedb_store.count_at_ages(m.deaths, m.death_ages, 15, 65) male_deaths(male_deaths),
            lifedb_store.count_at_ages(f.deaths, f.death_ages, 15, 65) female_deaths(female_deaths),
            lifedb_store.count_at_ages(m.exposure, m.exposure_ages, 15, 65) males(males),
            lifedb_store.count_at_ages(f.exposure, f.exposure_ages, 15, 65) females(females)
          WHERE male_deaths.male_deaths >= 1::double precision AND female_deaths.female_deaths >= 1::double precision AND males.males >= 1::double precision AND females.females >= 1::double precision
         OFFSET 0) r
     CROSS JOIN LATERAL ( SELECT r.ratio < LEAST(0.9::double precision, 1::double precision / r.chance) OR r.ratio > (4::double precision * r.chance) AS is_problem) judged;

CREATE VIEW lifedb_store.old_age_findings AS
 SELECT c.population_id, 'old_age_rise'::text AS indicator, 'death rates'::text AS subject, worst.ages,
    worst.ratio AS value, worst.score < '-3'::integer::double precision AS is_problem,
    format('The death rate at %s is %s times that at %s%s'::text, worst.ages, lifedb_store.rounded(worst.ratio, 2), worst.younger,
        CASE
            WHEN worst.score < '-3'::integer::double precision THEN '. Rates that fall at old ages point to overstated ages or missing deaths. '::text || 'Try an earlier --open-age with --close calibrated.'::text
            WHEN worst.ratio < 1::double precision THEN ', a fall that may be chance.'::text
            ELSE '. Rates rise with age, as they should.'::text
        END) AS finding
   FROM lifedb_store.checked_rates c
     CROSS JOIN LATERAL ( SELECT lifedb_store.age_label(neighbours.age, neighbours.next_age) AS ages,
            lifedb_store.age_label(neighbours.younger_age, neighbours.age) AS younger,
            neighbours.deaths / neighbours.expected AS ratio,
            (neighbours.deaths - neighbours.expected) / sqrt(neighbours.expected * (1::double precision + neighbours.expected / neighbours.younger_deaths)) AS score
           FROM ( SELECT bands.age, bands.next_age, bands.deaths, lag(bands.age) OVER w AS younger_age,
                    lag(bands.deaths) OVER w AS younger_deaths,
                    bands.exposure * lag(bands.deaths / NULLIF(bands.exposure, 0::double precision)) OVER w AS expected
                   FROM ( SELECT positions.band, positions.age, positions.next_age,
                            lifedb_store.sum_between(c.deaths, positions.in_deaths, COALESCE(positions.next_in_deaths - 1, cardinality(c.deaths))) AS deaths,
                            lifedb_store.sum_between(c.exposure, positions.in_exposure, COALESCE(positions.next_in_exposure - 1, cardinality(c.exposure))) AS exposure
                           FROM ( SELECT starts.band, starts.age, found.in_deaths, found.in_exposure,
                                    lead(starts.age) OVER w AS next_age,
                                    lead(found.in_deaths) OVER w AS next_in_deaths,
                                    lead(found.in_exposure) OVER w AS next_in_exposure
                                   FROM generate_series(60, 100, 5) WITH ORDINALITY starts(age, band)
                                     CROSS JOIN LATERAL ( SELECT width_bucket(starts.age, c.death_ages) AS in_deaths,
    width_bucket(starts.age, c.exposure_ages) AS in_exposure) found
                                  WHERE c.death_ages[found.in_deaths] = starts.age AND c.exposure_ages[found.in_exposure] = starts.age
                                  WINDOW w AS (ORDER BY starts.band)) positions
                         OFFSET 0) bands
                  WINDOW w AS (ORDER BY bands.band)) neighbours
          WHERE neighbours.deaths IS NOT NULL AND neighbours.expected >= 5::double precision
          ORDER BY ((neighbours.deaths - neighbours.expected) / sqrt(neighbours.expected * (1::double precision + neighbours.expected / neighbours.younger_deaths)))
         LIMIT 1) worst;

CREATE VIEW lifedb_store.population_keys AS
 SELECT p.id AS population_id, p.place_id, d.name AS dataset, pl.country, pl.name AS place,
    pl.code AS place_code, pl.level AS place_level, p.sex,
    lifedb_store.period_label(p.first_year, p.last_year) AS period, p.first_year, p.last_year,
    p.last_year - p.first_year + 1 AS period_years, make_date(p.first_year, 1, 1) AS period_start
   FROM lifedb_store.population p
     JOIN lifedb_store.place pl ON pl.id = p.place_id
     CROSS JOIN LATERAL ( SELECT dataset.name
           FROM lifedb_store.dataset
          WHERE dataset.id = pl.dataset_id
          ORDER BY NULL::integer) d;

CREATE VIEW lifedb_store.populations_with_causes AS
 SELECT k.population_id, k.place_id, k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start, c.schedule_ids, c.ages, c.totals,
    c.remainder, c.remainder_share, c.caution, c.version
   FROM lifedb_store.each_population k
     CROSS JOIN LATERAL ( SELECT t.schedule_ids, t.ages, t.totals, t.remainder, t.remainder_share, t.caution,
            s.version
           FROM lifedb_store.schedule s,
            LATERAL lifedb_store.cause_totals(s.population_id) t(schedule_ids, ages, totals, remainder, remainder_share, caution)
          WHERE s.population_id = k.population_id AND s.is_current AND s.kind = 'causes'::text
         OFFSET 0) c
  ORDER BY NULL::integer;

CREATE VIEW lifedb_store.preferred_tables AS
 SELECT k.population_id, k.place_id, k.dataset, k.country, k.place, k.place_code, k.place_level, k.sex,
    k.period, k.first_year, k.last_year, k.period_years, k.period_start, t.id AS table_id, t.line AS method,
    t.version, t.is_projected, t.is_current, t.is_stale, t.run_id, t.grid_id, t.e0, t.e0_lower, t.e0_upper,
    t.e65, t.q0, t.q5, t.q15_60, t.median_age, t.modal_age, t.e_dagger, t.gini, t.flags, t.ex_se, t.open_age,
    lifedb_store.table_caution(t.is_stale, t.is_assessed, t.caution) AS caution
   FROM lifedb_store.preferred_table pointer
     JOIN lifedb_store.population_keys k USING (population_id)
     JOIN lifedb_store.life_table t ON t.id = pointer.table_id
  WHERE pointer.until IS NULL;

CREATE VIEW lifedb_store.ranked_tables AS
 SELECT dataset, country, place, place_code, place_level, sex, period, first_year, last_year, period_years,
    period_start, table_id, method, version, is_projected, e0, e0_lower, e0_upper, open_age, caution,
    rank() OVER ranked::integer AS rank, count(*) OVER ranked::integer AS places,
        CASE
            WHEN country IS NOT NULL THEN rank() OVER in_country::integer
            ELSE NULL::integer
        END AS country_rank,
    stddev(e0) OVER ranked AS spread, max(open_age) OVER ranked AS highest_open_age,
    count(*) OVER by_method AS places_by_method
   FROM lifedb_store.preferred_tables k
  WHERE NOT is_projected AND e0 IS NOT NULL
  WINDOW ranked AS (PARTITION BY first_year, last_year, sex, place_level, dataset, period, period_years, period_start ORDER BY e0 DESC ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING), in_country AS (PARTITION BY first_year, last_year, sex, place_level, dataset, period, period_years, period_start, country ORDER BY e0 DESC), by_method AS (PARTITION BY first_year, last_year, sex, place_level, dataset, period, period_years, period_start, method);

CREATE VIEW lifedb_store.sex_pairs AS
 SELECT male.id AS population_id, female.id AS female_id
   FROM lifedb_store.population male
     JOIN lifedb_store.population female USING (place_id, first_year, last_year)
  WHERE male.sex = 'male'::text AND female.sex = 'female'::text;

CREATE VIEW lifedb_store.sex_ratio_findings AS
 SELECT pair.population_id, rule.indicator, 'population'::text AS subject, rule.ages, r.ratio AS value,
    judged.is_problem,
    format('There are %s males per 100 females %s; %s to %s is usual.%s'::text, lifedb_store.rounded(r.ratio, 0), rule.words, rule.low, rule.high,
        CASE
            WHEN judged.is_problem THEN ' Unless the place is known for it, one sex is miscounted or mislabelled.'::text
            ELSE NULL::text
        END) AS finding
   FROM lifedb_store.sex_pairs pair
     CROSS JOIN LATERAL ( SELECT checked_counts.population_id, checked_counts.kind, checked_counts.grid_id,
            checked_counts.count, checked_counts.unknown_age, checked_counts.ages, checked_counts.subject,
            checked_counts.covers_whole_period, checked_counts.place_id, checked_counts.sex,
            checked_counts.first_year, checked_counts.last_year
           FROM lifedb_store.checked_counts
          WHERE checked_counts.population_id = pair.population_id AND checked_counts.subject = 'population'::text
         OFFSET 0) m
     CROSS JOIN LATERAL ( SELECT checked_counts.population_id, checked_counts.kind, checked_counts.grid_id,
            checked_counts.count, checked_counts.unknown_age, checked_counts.ages, checked_counts.subject,
            checked_counts.covers_whole_period, checked_counts.place_id, checked_counts.sex,
            checked_counts.first_year, checked_counts.last_year
           FROM lifedb_store.checked_counts
          WHERE checked_counts.population_id = pair.female_id AND checked_counts.subject = 'population'::text AND checked_counts.kind = m.kind
         OFFSET 0) f
     CROSS JOIN ( VALUES ('child_sex_ratio'::text,'0-4'::text,'under 5'::text,5,97,112), ('sex_ratio'::text,'0+'::text,'over all ages'::text,NULL::integer,80,120)) rule(indicator, ages, words, below, low, high)
     CROSS JOIN LATERAL ( SELECT 100::double precision * males.males / females.females AS ratio,
            3::double precision * sqrt(2::double precision / LEAST(GREATEST(males.males, 1::double precision), females.females)) AS chance
           FROM lifedb_store.count_at_ages(m.count, m.ages, 0, rule.below) males(males),
            lifedb_store.count_at_ages(f.count, f.ages, 0, rule.below) females(females)
          WHERE males.males IS NOT NULL AND females.females >= 1::double precision
         OFFSET 0) r
     CROSS JOIN LATERAL ( SELECT r.ratio < LEAST(rule.low::double precision, 100::double precision * (1::double precision - r.chance)) OR r.ratio > GREATEST(rule.high::double precision, 105::double precision * (1::double precision + r.chance)) AS is_problem) judged;

CREATE VIEW lifedb_store.standards_by_sex AS
 SELECT served.sex AS served_sex, s.name, s.sex, s.version, g.ages, s.weight, s.lx, s.mx,
        CASE
            WHEN COALESCE(s.weight[cardinality(g.ages)] = 0::double precision, s.mx[cardinality(g.ages)] IS NULL) THEN g.ages[cardinality(g.ages)]
            ELSE NULL::integer
        END AS end_age
   FROM lifedb_store.standard s
     CROSS JOIN LATERAL ( SELECT age_grid.ages
           FROM lifedb_store.age_grid
          WHERE age_grid.id = s.grid_id
         OFFSET 0) g
     CROSS JOIN ( VALUES ('female'::text), ('male'::text), ('both'::text)) served(sex)
  WHERE s.is_current AND s.level IS NULL AND (s.sex = served.sex OR NOT (EXISTS ( SELECT
           FROM lifedb_store.standard rival
          WHERE rival.name = s.name AND rival.is_current AND rival.level IS NULL AND rival.id <> s.id AND (rival.sex = served.sex OR s.sex <> 'both'::text))));

CREATE VIEW lifedb_store.table_ages AS
 SELECT c.table_id, g.grid_id, g."position", g.age, g.width AS age_width, g.label AS age_group, at_age.mx,
    at_age.qx, at_age.px, at_age.ax, at_age.lx, at_age.dx, at_age.person_years, at_age.person_years_above,
    at_age.ex, at_age.survival_ratio
   FROM lifedb_store.life_table_columns c
     CROSS JOIN lifedb_store.age_group g
     CROSS JOIN LATERAL ( SELECT lifedb_store.flushed(c.qx[g."position"]) AS qx,
            lifedb_store.flushed(c.qx[g."position" + 1]) AS next_qx,
            lifedb_store.flushed(c.ax[g."position"]) AS ax, lifedb_store.flushed(c.lx[g."position"]) AS lx,
            lifedb_store.flushed(c.ex[g."position"]) AS ex) v
     CROSS JOIN LATERAL ( SELECT COALESCE(g.width::double precision * (1::double precision - c.qx[g."position"]), 0::double precision) + v.ax * v.qx AS per_head) lived
     CROSS JOIN LATERAL ( SELECT c.lx[2] + lifedb_store.flushed(c.ax[1]) * (c.lx[1] - c.lx[2]) + 4::double precision * c.lx[3] + lifedb_store.flushed(c.ax[2]) * (c.lx[2] - c.lx[3]) AS years) under_five
     LEFT JOIN LATERAL ( SELECT v.qx / NULLIF(lived.per_head, 0::double precision) AS mx,
            c.qx[g."position"] AS qx, 1::double precision - c.qx[g."position"] AS px, c.ax[g."position"] AS ax,
            c.lx[g."position"] AS lx, v.lx * v.qx AS dx, v.lx * lived.per_head AS person_years,
            v.lx * v.ex AS person_years_above, c.ex[g."position"] AS ex,
                CASE g.survival_rule
                    WHEN 'next'::text THEN (1::double precision - v.qx) * (g.width::double precision - (g.width::double precision - c.ax[g."position" + 1]) * v.next_qx) / NULLIF(lived.per_head, 0::double precision)
                    WHEN 'to open'::text THEN (1::double precision - v.qx) * lifedb_store.flushed(c.ex[g."position" + 1]) / c.ex[g."position"]
                    WHEN 'birth'::text THEN under_five.years / (5::double precision * c.lx[1])
                    WHEN 'under five'::text THEN (5::double precision * c.lx[4] + lifedb_store.flushed(c.ax[3]) * (c.lx[3] - c.lx[4])) / under_five.years
                    ELSE NULL::double precision
                END AS survival_ratio) at_age ON true;

CREATE VIEW lifedb_store.table_differences AS
 SELECT a.id AS from_table_id, b.id AS to_table_id, a.line AS from_method, b.line AS to_method,
    a.is_projected AS from_is_projected, b.is_projected AS to_is_projected, v.age, v.width AS age_width,
    v.label AS age_group, v.from_qx, v.to_qx,
    v.to_qx / NULLIF(lifedb_store.flushed(v.from_qx), 0::double precision) AS qx_ratio,
    v.to_lx * v.to_scale - v.from_lx * v.from_scale AS lx_change, v.from_ex, v.to_ex,
    v.to_ex - v.from_ex AS ex_change,
    v.from_scale * (v.from_lx * (v.to_ex - v.from_ex) - COALESCE(v.gain_above, 0::double precision)) / 100000::double precision AS e0_contribution,
    lifedb_store.error_of_difference(a.ex_se[v.a_from], b.ex_se[v.b_from]) AS ex_change_se, v.from_lx, v.to_lx
   FROM lifedb_store.life_table a
     CROSS JOIN lifedb_store.life_table b
     CROSS JOIN LATERAL ( SELECT g.age, g.width, g.label, g.a_from, g.b_from,
                CASE
                    WHEN g.a_from = g.a_to THEN x.qx[g.a_from]
                    ELSE 1::double precision - lifedb_store.flushed(COALESCE(x.lx[g.a_to + 1], 0::double precision)) / x.lx[g.a_from]
                END AS from_qx,
                CASE
                    WHEN g.b_from = g.b_to THEN y.qx[g.b_from]
                    ELSE 1::double precision - lifedb_store.flushed(COALESCE(y.lx[g.b_to + 1], 0::double precision)) / y.lx[g.b_from]
                END AS to_qx,
            lifedb_store.flushed(x.lx[g.a_from]) AS from_lx, lifedb_store.flushed(y.lx[g.b_from]) AS to_lx,
            100000::double precision / NULLIF(lifedb_store.flushed(x.lx[min(g.a_from) OVER ()]), 0::double precision) AS from_scale,
            100000::double precision / NULLIF(lifedb_store.flushed(y.lx[min(g.b_from) OVER ()]), 0::double precision) AS to_scale,
            x.ex[g.a_from] AS from_ex, y.ex[g.b_from] AS to_ex,
            lifedb_store.flushed(x.lx[g.a_to + 1]) * (y.ex[g.b_to + 1] - x.ex[g.a_to + 1]) AS gain_above
           FROM lifedb_store.life_table_columns x, lifedb_store.life_table_columns y,
            ( SELECT age_grid.ages
                   FROM lifedb_store.age_grid
                  WHERE age_grid.id = a.grid_id
                 OFFSET 0) x_grid,
            ( SELECT age_grid.ages
                   FROM lifedb_store.age_grid
                  WHERE age_grid.id = b.grid_id
                 OFFSET 0) y_grid,
            LATERAL lifedb_store.shared_groups(x_grid.ages, y_grid.ages, y_grid.ages) g(age, width, label, a_from, a_to, b_from, b_to, c_from, c_to)
          WHERE x.table_id = a.id AND y.table_id = b.id) v;

CREATE VIEW lifedb_store.table_makings AS
 SELECT t.id AS table_id, t.line AS method, t.run_id, p.place_id, p.sex, p.first_year, p.last_year, t.open_age,
    t.flags, lifedb_store.table_caution(t.is_stale, t.is_assessed, t.caution) AS caution, t.e0, t.e65, t.ex_se
   FROM lifedb_store.life_table t
     CROSS JOIN LATERAL ( SELECT population.id, population.place_id, population.sex, population.first_year,
            population.last_year
           FROM lifedb_store.population
          WHERE population.id = t.population_id
         OFFSET 0) p;

CREATE VIEW lifedb_store.table_pairs AS
 SELECT a.table_id AS from_table_id, b.table_id AS to_table_id, pair.caution, pair.can_be_tested,
    pair.method_years, pair.closing_difference, pair.from_doubt, pair.to_doubt
   FROM lifedb_store.table_makings a
     CROSS JOIN lifedb_store.table_makings b
     CROSS JOIN LATERAL lifedb_store.table_pair(a.*, b.*) pair(caution, can_be_tested, method_years, closing_difference, from_doubt, to_doubt);

CREATE VIEW lifedb_store.tables_near_causes AS
 SELECT population_id, place_id, dataset, country, place, place_code, place_level, sex, period, first_year,
    last_year, period_years, period_start, table_id, method, version, is_projected, is_current, is_stale,
    run_id, grid_id, e0, e0_lower, e0_upper, e65, q0, q5, q15_60, median_age, modal_age, e_dagger, gini, flags,
    ex_se, open_age, caution
   FROM lifedb_store.preferred_tables k
  WHERE ('cause_deleted'::text = ANY (flags)) IS NOT TRUE AND ((place_id, first_year) IN ( SELECT p.place_id,
            p.first_year
           FROM lifedb_store.population p
             JOIN lifedb_store.schedule s ON s.population_id = p.id AND s.is_current AND s.kind = 'causes'::text))
  ORDER BY NULL::integer;

CREATE FUNCTION lifedb.cohort_commutation(dataset text, place text, sex text, birth_year integer, interest double precision)
RETURNS TABLE(age integer, lx double precision, d_x double precision, n_x double precision, c_x double precision, m_x double precision, annuity_due double precision, insurance double precision);

CREATE FUNCTION lifedb.commutation(table_id bigint, interest double precision)
RETURNS TABLE(age integer, lx double precision, d_x double precision, n_x double precision, c_x double precision, m_x double precision, annuity_due double precision, insurance double precision);

CREATE FUNCTION lifedb.compare(from_table_id bigint, to_table_id bigint)
RETURNS SETOF lifedb.period_comparisons;

CREATE FUNCTION lifedb.compare_causes(from_table_id bigint, to_table_id bigint, cause_list text DEFAULT 'loaded'::text)
RETURNS SETOF lifedb.cause_comparisons;

CREATE FUNCTION lifedb.life_tables_as_of(moment timestamp with time zone)
RETURNS SETOF lifedb.life_tables;

CREATE FUNCTION lifedb_store.add_by_age(sums double precision[], more double precision[])
RETURNS double precision[];

CREATE FUNCTION lifedb_store.age_label(age integer, next_age integer)
RETURNS text;

CREATE FUNCTION lifedb_store.arriaga_terms(from_table bigint, to_table bigint)
RETURNS TABLE(age integer, age_width integer, age_group text, contribution double precision, weight double precision, from_mx double precision, to_mx double precision);

CREATE FUNCTION lifedb_store.artefact_caution(difference text, years double precision)
RETURNS text;

CREATE FUNCTION lifedb_store.between_whole_counts(limits double precision[], count double precision)
RETURNS double precision;

CREATE FUNCTION lifedb_store.byar(count double precision, z double precision)
RETURNS double precision;

CREATE FUNCTION lifedb_store.cause_differences(from_table bigint, to_table bigint, starts integer[], causes text[])
RETURNS TABLE(cause text, age integer, age_width integer, age_group text, from_mx double precision, to_mx double precision, e0_contribution double precision, caution text);

CREATE FUNCTION lifedb_store.cause_effects(shares double precision[], widths double precision[], unlived double precision[], log_px double precision[], band_starts integer[], deaths double precision[], band_log_px double precision[], band_lost double precision[], disparity double precision[], OUT probability double precision, OUT lost_before_75 double precision, OUT e_dagger double precision, OUT years_before_open double precision, OUT open_survivors double precision)
RETURNS record;

CREATE FUNCTION lifedb_store.cause_in_list(first_code integer, last_code integer, starts integer[], causes text[])
RETURNS text;

CREATE FUNCTION lifedb_store.cause_sources(population bigint)
RETURNS bigint[];

CREATE FUNCTION lifedb_store.cause_totals(population bigint)
RETURNS TABLE(schedule_ids bigint[], ages integer[], totals double precision[], remainder double precision[], remainder_share double precision, caution text);

CREATE FUNCTION lifedb_store.causes_in_list(schedule_ids bigint[], ages integer[], remainder double precision[], remainder_share double precision, starts integer[], causes text[])
RETURNS TABLE(cause text, deaths double precision[], all_ages double precision, is_hiding boolean, caution text);

CREATE FUNCTION lifedb_store.cell_position(age integer, ages integer[])
RETURNS integer;

CREATE FUNCTION lifedb_store.closing_years(from_doubt double precision, from_lx double precision, to_doubt double precision, to_lx double precision, error double precision)
RETURNS double precision;

CREATE FUNCTION lifedb_store.code_number(code text)
RETURNS integer;

CREATE FUNCTION lifedb_store.cohorts_of(place bigint, its_sex text)
RETURNS TABLE(birth_year integer, first_age integer, open_age integer, mx double precision[], qx double precision[], lx double precision[], ex double precision[], period_e0 double precision, projected_from_age integer, caution text);

CREATE FUNCTION lifedb_store.commutation_columns(problem text, first_age integer, survivors double precision[], qx double precision[], open_ex double precision, interest double precision)
RETURNS TABLE(age integer, lx double precision, d_x double precision, n_x double precision, c_x double precision, m_x double precision, annuity_due double precision, insurance double precision);

CREATE FUNCTION lifedb_store.count_at_ages(counts double precision[], ages integer[], first integer, below integer)
RETURNS double precision;

CREATE FUNCTION lifedb_store.count_lower(count double precision)
RETURNS double precision;

CREATE FUNCTION lifedb_store.count_upper(count double precision)
RETURNS double precision;

CREATE FUNCTION lifedb_store.deaths_at_least(deaths double precision)
RETURNS double precision;

CREATE FUNCTION lifedb_store.deaths_at_most(deaths double precision)
RETURNS double precision;

CREATE FUNCTION lifedb_store.doubtful_person_years(of_table bigint, from_age integer)
RETURNS double precision;

CREATE FUNCTION lifedb_store.e0_pair(a lifedb_store.table_makings, b lifedb_store.table_makings)
RETURNS TABLE(error double precision, artefact double precision, caution text);

CREATE FUNCTION lifedb_store.earlier_table(place bigint, its_sex text, year integer, projection text)
RETURNS bigint;

CREATE FUNCTION lifedb_store.error_of_difference(a double precision, b double precision)
RETURNS double precision;

CREATE FUNCTION lifedb_store.flushed(number double precision)
RETURNS double precision;

CREATE FUNCTION lifedb_store.gompertz_expectancy(z double precision)
RETURNS double precision;

CREATE FUNCTION lifedb_store.gompertz_level(expectancy double precision)
RETURNS double precision;

CREATE FUNCTION lifedb_store.highest_rate(age double precision)
RETURNS double precision;

CREATE FUNCTION lifedb_store.infant_ax(m0 double precision, sex text)
RETURNS double precision;

CREATE FUNCTION lifedb_store.is_far_above(deaths double precision, exposure double precision, other_deaths double precision, other_exposure double precision, ratio double precision)
RETURNS boolean;

CREATE FUNCTION lifedb_store.is_ill_defined(first_code integer, last_code integer)
RETURNS boolean;

CREATE FUNCTION lifedb_store.is_significant(change double precision, error double precision, artefact double precision)
RETURNS boolean;

CREATE FUNCTION lifedb_store.loaded_causes(schedule bigint, ages integer[])
RETURNS TABLE(cause text, first_code integer, last_code integer, deaths double precision[], all_ages double precision, hidden_cells integer);

CREATE FUNCTION lifedb_store.merged_rate(ages integer[], lx double precision[], mx double precision[], first integer, last integer)
RETURNS double precision;

CREATE FUNCTION lifedb_store.merging_doubt(age integer, width integer)
RETURNS double precision;

CREATE FUNCTION lifedb_store.method_years(one_table bigint, other_table bigint)
RETURNS double precision;

CREATE FUNCTION lifedb_store.missing_count_check(subject text, ages integer[], counts double precision[])
RETURNS TABLE(indicator text, ages text, value double precision, is_problem boolean, finding text);

CREATE FUNCTION lifedb_store.myers_check(subject text, ages integer[], counts double precision[])
RETURNS TABLE(indicator text, ages text, value double precision, is_problem boolean, finding text);

CREATE FUNCTION lifedb_store.name_beside(this lifedb_store.table_makings, other lifedb_store.table_makings, otherwise text)
RETURNS text;

CREATE FUNCTION lifedb_store.never_rises(lx double precision[])
RETURNS boolean;

CREATE FUNCTION lifedb_store.open_age_of_data(of_table bigint)
RETURNS integer;

CREATE FUNCTION lifedb_store.open_group_doubt(open_age integer)
RETURNS double precision;

CREATE FUNCTION lifedb_store.padded(by_age double precision[], first_age integer, oldest integer)
RETURNS double precision[];

CREATE FUNCTION lifedb_store.period_label(first_year integer, last_year integer)
RETURNS text;

CREATE FUNCTION lifedb_store.rate_of(qx double precision, ax double precision)
RETURNS double precision;

CREATE FUNCTION lifedb_store.rate_per_death(ages integer[], exposure double precision[], exposure_ages integer[], exposure_scale double precision, weight double precision[], standard_ages integer[], end_age integer)
RETURNS TABLE(per_death double precision[], withheld text);

CREATE FUNCTION lifedb_store.record_position(age integer)
RETURNS integer;

CREATE FUNCTION lifedb_store.record_rates(sex text)
RETURNS double precision[];

CREATE FUNCTION lifedb_store.regrouped(counts double precision[], ages integer[], wider integer[])
RETURNS double precision[];

CREATE FUNCTION lifedb_store.rises(ages integer[])
RETURNS boolean;

CREATE FUNCTION lifedb_store.rounded(number double precision, places integer)
RETURNS text;

CREATE FUNCTION lifedb_store.series_years(place bigint, its_sex text)
RETURNS TABLE(year integer, table_id bigint, is_single_years boolean, first_age integer, open_age integer, e0 double precision, projection text, is_outdated boolean, has_warning boolean);

CREATE FUNCTION lifedb_store.shared_ages(a integer[], b integer[])
RETURNS integer[];

CREATE FUNCTION lifedb_store.shared_groups(a integer[], b integer[], c integer[])
RETURNS TABLE(age integer, width integer, label text, a_from integer, a_to integer, b_from integer, b_to integer, c_from integer, c_to integer);

CREATE FUNCTION lifedb_store.shares_at(deaths double precision[], totals double precision[], ages integer[], wanted integer[])
RETURNS double precision[];

CREATE FUNCTION lifedb_store.shell_word(word text)
RETURNS text;

CREATE FUNCTION lifedb_store.spreading(counts double precision[], unknown double precision)
RETURNS double precision;

CREATE FUNCTION lifedb_store.standardised_caution(deaths double precision, doubt double precision, tolerated double precision, coarsest_group text, warnings text)
RETURNS text;

CREATE FUNCTION lifedb_store.standardised_sums(counts double precision[], per_death double precision[], OUT deaths double precision, OUT rate double precision, OUT variance double precision)
RETURNS record;

CREATE FUNCTION lifedb_store.sullivan(ages integer[], lx double precision[], ax double precision[], ex double precision[], ex_se double precision[], survey_ages integer[], prevalences double precision[], respondents double precision[])
RETURNS TABLE(age integer, prevalence double precision, healthy_ex double precision, error double precision);

CREATE FUNCTION lifedb_store.sum_between(counts double precision[], first integer, last integer)
RETURNS double precision;

CREATE FUNCTION lifedb_store.sum_by_age(double precision[])
RETURNS double precision[];

CREATE FUNCTION lifedb_store.sum_of(counts double precision[])
RETURNS double precision;

CREATE FUNCTION lifedb_store.table_causes(table_id bigint, wanted integer[], starts integer[], causes text[])
RETURNS TABLE(cause text, shares double precision[], share double precision, caution text);

CREATE FUNCTION lifedb_store.table_caution(is_stale boolean, is_assessed boolean, warnings text)
RETURNS text;

CREATE FUNCTION lifedb_store.table_in_bands(ages integer[], qx double precision[], ax double precision[], lx double precision[], ex double precision[], cause_ages integer[])
RETURNS TABLE(widths double precision[], unlived double precision[], log_px double precision[], band_ages integer[], band_starts integer[], deaths double precision[], band_log_px double precision[], lost_before_75 double precision[], disparity double precision[], years_left double precision[], years_before_75 double precision[]);

CREATE FUNCTION lifedb_store.table_pair(a lifedb_store.table_makings, b lifedb_store.table_makings)
RETURNS TABLE(caution text, can_be_tested boolean, method_years double precision, closing_difference text, from_doubt double precision, to_doubt double precision);

CREATE FUNCTION lifedb_store.total_from_age(counts double precision[], ages integer[], unknown double precision, age integer)
RETURNS double precision;

CREATE FUNCTION lifedb_store.unknown_age_check(subject text, counts double precision[], unknown double precision)
RETURNS TABLE(indicator text, ages text, value double precision, is_problem boolean, finding text);

CREATE FUNCTION lifedb_store.weighted_sum(deaths double precision[], weights double precision[])
RETURNS double precision;

CREATE FUNCTION lifedb_store.whipple_check(subject text, ages integer[], counts double precision[])
RETURNS TABLE(indicator text, ages text, value double precision, is_problem boolean, finding text);

CREATE FUNCTION lifedb_store.why_unusable(year integer, is_single_years boolean)
RETURNS text;
