-- A stored schedule of a new kind fails these checks, and so stops the downgrade rather than be lost.
ALTER TABLE lifedb_store.schedule
    DROP prevalence,
    DROP respondents,
    DROP CONSTRAINT schedule_kind_is_known,
    ADD CONSTRAINT schedule_kind_is_known CHECK (kind IN (
        'deaths', 'population', 'exposure', 'dated_population', 'year_end_population', 'estimated_exposure',
        'given', 'rates'
    )),
    DROP CONSTRAINT schedule_columns_suit_kind,
    ADD CONSTRAINT schedule_columns_suit_kind CHECK ((count IS NULL) = (kind IN ('given', 'rates')));
