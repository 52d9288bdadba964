-- New kinds of schedule: live births, deaths by cause, and the prevalence of poor health.
ALTER TABLE lifedb_store.schedule
    ADD prevalence double precision[],
    ADD respondents double precision[],
    DROP CONSTRAINT schedule_kind_is_known,
    ADD CONSTRAINT schedule_kind_is_known CHECK (kind IN (
        'deaths', 'population', 'exposure', 'dated_population', 'year_end_population', 'estimated_exposure',
        'given', 'rates', 'births', 'causes', 'prevalence'
    )),
    DROP CONSTRAINT schedule_columns_suit_kind,
    ADD CONSTRAINT schedule_columns_suit_kind CHECK ((count IS NULL) = (kind IN ('given', 'rates', 'prevalence'))),
    ADD CONSTRAINT schedule_prevalence_from_0_to_1 CHECK (0 <= ALL (prevalence) AND 1 >= ALL (prevalence)),
    ADD CONSTRAINT schedule_respondents_finite_and_not_negative
        CHECK (0 <= ALL (respondents) AND 'Infinity' > ALL (respondents));
ALTER TABLE lifedb_store.schedule
    ALTER prevalence SET STORAGE MAIN, ALTER respondents SET STORAGE MAIN,
    ALTER prevalence SET STATISTICS 0, ALTER respondents SET STATISTICS 0;
