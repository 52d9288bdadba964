-- The deaths by cause of a schedule of the kind 'causes'. Most cells of a detailed list are zero, so only the others
-- are stored: the three arrays cell_* hold one element for each.
CREATE TABLE lifedb_store.schedule_causes (
    schedule_id bigint NOT NULL,
    hides_small_counts boolean NOT NULL,
    causes text[] NOT NULL,
    first_codes integer[] NOT NULL,
    last_codes integer[] NOT NULL,
    cell_causes integer[] NOT NULL,
    cell_ages integer[] NOT NULL,
    cell_deaths double precision[] NOT NULL,
    CONSTRAINT schedule_causes_key PRIMARY KEY (schedule_id),
    CONSTRAINT schedule_causes_schedule_id_exists
        FOREIGN KEY (schedule_id) REFERENCES lifedb_store.schedule (id) ON DELETE CASCADE,
    CONSTRAINT schedule_causes_codes_for_each_cause
        CHECK (cardinality(causes) = cardinality(first_codes) AND cardinality(causes) = cardinality(last_codes)),
    CONSTRAINT schedule_causes_whole_cells
        CHECK (cardinality(cell_deaths) = cardinality(cell_causes) AND cardinality(cell_deaths) = cardinality(cell_ages)),
    CONSTRAINT schedule_causes_cell_deaths_finite_and_not_negative
        CHECK (0 <= ALL (cell_deaths) AND 'Infinity' > ALL (cell_deaths))
);
-- Compressing the arrays, or gathering their statistics, would take longer than writing them.
ALTER TABLE lifedb_store.schedule_causes
    SET (toast_tuple_target = 8160),
    ALTER causes SET STORAGE EXTERNAL, ALTER first_codes SET STORAGE EXTERNAL, ALTER last_codes SET STORAGE EXTERNAL,
    ALTER cell_causes SET STORAGE EXTERNAL, ALTER cell_ages SET STORAGE EXTERNAL, ALTER cell_deaths SET STORAGE EXTERNAL,
    ALTER causes SET STATISTICS 0, ALTER first_codes SET STATISTICS 0, ALTER last_codes SET STATISTICS 0,
    ALTER cell_causes SET STATISTICS 0, ALTER cell_ages SET STATISTICS 0, ALTER cell_deaths SET STATISTICS 0;

-- The ranges of the cause lists. lifedb writes the built-in ones whenever it sets a database up, or upgrades it.
CREATE TABLE lifedb_store.cause_range (
    cause_list text NOT NULL,
    first_code text NOT NULL,
    last_code text NOT NULL,
    cause text NOT NULL,
    is_built_in boolean NOT NULL,
    CONSTRAINT cause_range_key PRIMARY KEY (cause_list, first_code),
    CONSTRAINT cause_range_cause_list_is_a_name CHECK (length(cause_list) BETWEEN 1 AND 200),
    CONSTRAINT cause_range_cause_is_a_name CHECK (length(cause) BETWEEN 1 AND 200),
    CONSTRAINT cause_range_codes_in_order
        CHECK (first_code ~ '^[A-Z][0-9]{2}$' AND last_code ~ '^[A-Z][0-9]{2}$' AND first_code <= last_code COLLATE "C")
);

-- The sum of arrays by age, element by element. A null makes its sum null.
CREATE FUNCTION lifedb_store.add_by_age(sums double precision[], more double precision[]) RETURNS double precision[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
AS $$
BEGIN
    FOR i IN 1..cardinality(sums) LOOP
        sums[i] := sums[i] + more[i];
    END LOOP;
    RETURN sums;
END
$$;
CREATE AGGREGATE lifedb_store.sum_by_age(double precision[]) (
    SFUNC = lifedb_store.add_by_age, STYPE = double precision[], PARALLEL = SAFE
);
