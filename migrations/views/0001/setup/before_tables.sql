-- The schema of the views, and the functions that the tables' checks call.

DO $$ BEGIN
    IF to_regnamespace('lifedb') IS NULL THEN
        CREATE SCHEMA lifedb;
    END IF;
END $$;

CREATE FUNCTION lifedb_store.rises(ages integer[]) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN cardinality(ages) > 0 AND ages = ARRAY(SELECT DISTINCT age FROM unnest(ages) age WHERE age IS NOT NULL ORDER BY 1);

CREATE FUNCTION lifedb_store.never_rises(lx double precision[]) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN NOT EXISTS (SELECT FROM (SELECT unnest(lx) AS this, unnest(lx[2:]) AS next) pairs WHERE next > this);
