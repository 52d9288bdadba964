import datetime

import pytest

from lifedb.values.keys import Place
from tests.readers.helpers import ONE, PLAIN, read, refusal


def table(header, rows):
    return "\n".join([header, *rows.split()]) + "\n"


class TestAges:
    def test_subtotals_and_totals_are_not_counted_twice(self, tmp_path):
        text = table("age,deaths", "Total,21 0-4,5 0,3 1-4,2 5-9,4 5+,10 10+,6 unknown,6")
        result = read(tmp_path, text, **ONE)
        assert (result.only("deaths").counts, result.only("deaths").unknown_age) == ({0: 3, 1: 2, 5: 4, 10: 6}, 6)
        assert not result.warnings

    @pytest.mark.parametrize("rows", ["0,3 1-4,2 0-4,9 5+,1", "0,3 1+,2 Total,9"])
    def test_a_total_that_differs_gets_a_warning(self, tmp_path, rows):
        assert read(tmp_path, table("age,deaths", rows), **ONE).warned("gives 9 as the total of deaths over age")

    def test_a_last_row_of_sums_is_checked(self, tmp_path):
        assert not read(tmp_path, PLAIN + "Total,,,,13686.5,2462900\n").warnings
        assert read(tmp_path, PLAIN + "Total,,,,99,2462900\n").warned("Line 7 gives a total of 99 for deaths")

    @pytest.mark.parametrize("rows", ["0-4,1 3-7,1 8+,1", "0,1 0-4,1 5+,1", "0-4,1 5+,1 10-14,1"])
    def test_overlaps_are_refused(self, tmp_path, rows):
        assert "overlap" in refusal(tmp_path, table("age,deaths", rows), **ONE)

    @pytest.mark.parametrize(
        ("labels", "ages"),
        [
            ("0-1 1-2 2-3 3+", (0, 1, 2, 3)),
            ("0-1 1-5 5-10 10+", (0, 1, 5, 10)),
            ("<1 1-5 5-10 10-15 15+", (0, 1, 5, 10, 15)),
            ("0-1 1-4 5-9 10+", (0, 1, 5, 10)),
            ("0-1 2-3 4-5 6+", (0, 2, 4, 6)),
        ],
    )
    def test_a_label_may_end_at_the_next_start_age(self, tmp_path, labels, ages):
        result = read(tmp_path, table("age,deaths", " ".join(f"{label},1" for label in labels.split())), **ONE)
        assert (result.only("deaths").counts, result.warnings) == (dict.fromkeys(ages, 1), [])

    def test_an_overlap_can_be_left_out(self, tmp_path):
        result = read(tmp_path, table("age,deaths", "0,1 0-4,2 5+,3"), where={"age!": ["0"]}, **ONE)
        assert result.only("deaths").counts == {0: 2, 5: 3}

    @pytest.mark.parametrize(
        ("rows", "counts"),
        [
            ("0-4,1 10-14,2 15+,3", {0: 1, 5: None, 10: 2, 15: 3}),
            ("0,1 5-9,2 10+,3", {0: 1, 1: None, 5: 2, 10: 3}),
            ("0,1 1,2 2,3 4,4 5,5 6,6", {0: 1, 1: 2, 2: 3, 3: None, 4: 4, 5: 5, 6: 6}),
        ],
    )
    def test_a_gap_is_missing_and_never_a_wider_group(self, tmp_path, rows, counts):
        result = read(tmp_path, table("age,deaths", rows), **ONE)
        assert result.only("deaths").counts == counts
        assert result.warned("there is no row for age")

    @pytest.mark.parametrize("ages", [(0, 1, 5, 10, 15), (0, 5, 15, 25, 65), (0, 1, 2, 3, 4, 5, 10, 15), (65, 70, 80)])
    def test_usual_grids_of_start_ages_raise_no_doubt(self, tmp_path, ages):
        result = read(tmp_path, table("age,deaths", " ".join(f"{age},1" for age in ages)), **ONE)
        assert (result.only("deaths").ages, result.warnings) == (ages, [])

    def test_a_start_age_that_others_have_is_missed(self, tmp_path):
        text = table("sex,age,deaths", "f,0,1 f,5,1 f,10,1 m,0,1 m,10,1")
        assert read(tmp_path, text, place="U", period="2019").warned("U, male, 2019: there is no row for age 5")

    def test_a_closed_last_group_is_open_only_if_it_is_wide_and_ends_life(self, tmp_path):
        alone = read(tmp_path, table("age,deaths", "0-79,1 80-84,2"), **ONE)
        together = read(tmp_path, table("age,deaths,population", "0-79,1,9 80-84,2,9"), **ONE)
        wide = read(tmp_path, table("age,deaths,population", "0-79,1,9 80-84,2,9 85-120,3,9"), **ONE)
        assert alone.only("deaths").counts == {0: 1, 80: 2, 85: None}
        assert together.only("deaths").counts == {0: 1, 80: 2, 85: None}
        assert wide.only("deaths").counts == {0: 1, 80: 2, 85: 3}
        assert wide.warned("taken as open")


class TestSums:
    def test_causes_are_summed_but_their_population_is_not(self, tmp_path):
        text = table("age,cause,deaths,population", "0,A09,1,50 0,P07,2,50 1,A09,4,70")
        result = read(tmp_path, text, **ONE)
        assert (result.only("deaths").counts, result.only("population").counts) == ({0: 3, 1: 4}, {0: 50, 1: 70})

    def test_all_causes_outrank_a_list_of_some(self, tmp_path):
        result = read(tmp_path, "age,cause,deaths\n0,All causes,9\n0,A09,1\n1,All causes,4\n1,A09,4\n", **ONE)
        assert result.only("deaths").counts == {0: 9, 1: 4}
        assert result.warned("over cause")

    def test_nested_causes_are_refused(self, tmp_path):
        assert "lies within" in refusal(tmp_path, table("age,cause,deaths", "0,C00-C97,5 0,C34,2"), **ONE)

    def test_other_columns_need_the_users_word(self, tmp_path):
        text = table("age,race,deaths", "0,A,1 0,B,2 0,Total,3 1,A,4 1,B,Suppressed 5,A,5 5,B,6 10,A,1 10,B,1")
        assert "split by 'race', whose values are 'A', 'B', 'Total'" in refusal(tmp_path, text, **ONE)
        assert read(tmp_path, text, sum=["Race"], **ONE).only("deaths").counts == {0: 3, 1: None, 5: 11, 10: 2}
        assert read(tmp_path, text, where={"race": ["a"]}, **ONE).only("deaths").total == 11
        assert "no row has race = 'C'" in refusal(tmp_path, text, where={"race": ["A", "C"]}, sum=["race"], **ONE)

    def test_a_column_is_not_summed_along_with_causes(self, tmp_path):
        text = table("age,cause,race,deaths", "0,X,A,1 0,X,B,2 0,Y,A,1 0,Y,B,2")
        assert "split by 'race'" in refusal(tmp_path, text, **ONE)

    def test_rates_are_not_summed(self, tmp_path):
        assert "cannot be added" in refusal(tmp_path, table("age,race,mx", "0,A,0.1 0,B,0.2"), sum=["race"], **ONE)

    def test_two_values_for_one_cell(self, tmp_path):
        message = refusal(tmp_path, PLAIN + "São Brás,F,2019,1 to 4,22,124800\n")
        assert "line 7" in message
        assert "line 3 also gives São Brás, female, 2019, age 1-4" in message


class TestSexes:
    def test_sex_is_never_guessed(self, tmp_path):
        assert "--sex" in refusal(tmp_path, table("age,deaths", "0,1 1,2"), place="U", period="2019")
        codes = table("sex,age,deaths", "1,0,1 1,1,2 2,0,3 2,1,4")
        assert "not a sex" in refusal(tmp_path, codes, place="U", period="2019")
        assert read(tmp_path, codes, where={"sex": ["2"]}, **ONE).only("deaths").counts == {0: 3, 1: 4}

    def test_unknown_sex_counts_in_both(self, tmp_path):
        text = table("sex,age,deaths", "f,0,1 f,1,2 m,0,10 m,1,20 unknown,1,100")
        result = read(tmp_path, text, place="U", period="2019")
        assert {key[2]: row.counts for key, row in result.items()} == {
            "female": {0: 1, 1: 2},
            "male": {0: 10, 1: 20},
            "both": {0: 11, 1: 122},
        }

    def test_both_is_checked_and_not_made_up(self, tmp_path):
        assert (
            len(read(tmp_path, table("age,female,male", "0,1,2 1,3,4"), kind="deaths", place="U", period="2019")) == 2
        )
        result = read(
            tmp_path, table("age,female,male,total", "0,1,2,3 1,3,4,9"), kind="deaths", place="U", period="2019"
        )
        assert result.warned("Line 3 (U, both, 2019, age 1) gives 9")


class TestValues:
    def test_faults_are_listed_with_line_column_and_value(self, tmp_path):
        message = refusal(tmp_path, PLAIN.replace(",21,", ",-21,").replace("924800", "1e16"))
        assert "line 3, column 'deaths', value '-21'" in message
        assert "line 6, column 'population', value '1e+16'" in message

    @pytest.mark.parametrize(
        ("header", "rows", "reason"),
        [
            ("age,qx", "0,0.1 1,1.2", "qx cannot be above 1"),
            ("age,lx", "0,100 1,90 5, 10,95", "line 5, column 'lx', value '95': there are more survivors"),
            ("age,mx", "0,12.5 1,0.5 60,20", "per 1000"),
        ],
    )
    def test_impossible_tables(self, tmp_path, header, rows, reason):
        assert reason in refusal(tmp_path, table(header, rows), **ONE)

    def test_rates_per_1000_are_scaled(self, tmp_path):
        assert read(tmp_path, "age,qx per 1000\n0,12.5\n1,1000\n", **ONE).only("given").values == {"qx": [0.0125, 1]}
        told = read(tmp_path, "age,r\n0,12.5\n1,20\n", column={"mx per 1000": "r"}, **ONE)
        assert told.only("given").values == {"mx": [0.0125, 0.02]}

    @pytest.mark.parametrize("header", ["age,qx,Lx,lx,dx", "AGE,QX,nLx,LX,DX", "x,q(x),L(x),l(x),d(x)"])
    def test_lx_is_told_from_person_years(self, tmp_path, header):
        values = read(tmp_path, table(header, "0,0.1,95,100,10 1,1,900,90,90"), **ONE).only("given").values
        assert values == {"qx": [0.1, 1], "lx": [100, 90], "ex": [9.95, 10]}

    def test_young_ages_may_be_given_as_rates(self, tmp_path):
        result = read(tmp_path, table("age,deaths,population,m,q,h", "0,,,0.07,0.06,0.75 1,5,100,,, 5,6,200,,,"), **ONE)
        assert result.only("given").values == {"mx": [0.07], "qx": [0.06], "ax": [0.25]}
        assert result.only("deaths").counts == {1: 5, 5: 6}

    def test_own_rates_are_checked_and_not_stored(self, tmp_path):
        result = read(tmp_path, table("x,Px,Dx,mx", "0,3000,100,0.0333 1,3000,10,0.0043 2,3000,20,0.0067"), **ONE)
        assert {key[0] for key in result} == {"deaths", "population"}
        assert len(result.warnings) == 1
        assert result.warned("Line 3 (Utopia, female, 2019, age 1) gives the rate 0.0043, but its counts give 0.0033")


class TestDates:
    TEXT = table("age,population", "0,1 1,2")

    def test_a_plain_population_is_mid_period(self, tmp_path):
        assert read(tmp_path, self.TEXT, **ONE).only("population").year_fraction is None

    def test_a_date_gives_the_day_and_the_period(self, tmp_path):
        result = read(tmp_path, self.TEXT, place="U", sex="both", date=datetime.date(2020, 3, 15))
        assert result["dated_population", "U", "both", "2020"].year_fraction == 74 / 366

    def test_a_census_without_a_day_is_mid_year_with_a_warning(self, tmp_path):
        result = read(tmp_path, self.TEXT, kind="census", **ONE)
        assert result.only("dated_population").year_fraction == 0.5
        assert result.warned("--date")

    def test_a_header_may_name_the_day(self, tmp_path):
        result = read(tmp_path, self.TEXT.replace("population", "Population on 1 January"), **ONE)
        assert result.only("dated_population").year_fraction == 0

    def test_two_counts_in_one_year_are_refused(self, tmp_path):
        text = table("date,age,population", "2020-01-01,0,1 2020-04-01,0,2")
        assert "given twice" in refusal(tmp_path, text, place="U", sex="both")


class TestPeriods:
    @staticmethod
    def counts(period, population=1000):
        return table(
            "place,sex,period,age,deaths,population", f"U,f,{period},0,5,9000 U,f,{period},80,300,{population}"
        )

    @pytest.mark.parametrize("period", ["2018/19", "2018/2019", "2018-19"])
    def test_a_financial_year_is_not_taken_for_two_years(self, tmp_path, period):
        text = self.counts(period)
        assert f"line 2, column 'period', value '{period}': this may be twelve months" in refusal(tmp_path, text)
        for kind in ("exposure", "population"):
            assert read(tmp_path, text, kind=kind).only(kind).total == 10000

    def test_deaths_alone_in_a_financial_year_get_a_warning(self, tmp_path):
        text = table("place,sex,period,age,deaths", "U,f,2018/19,0,5 U,f,2018/19,80,300")
        assert read(tmp_path, text).warned("2018/19 was taken as two years")

    @pytest.mark.parametrize("period", ["2018-2019", "2017/19", "2017-19"])
    def test_whole_years_raise_no_doubt(self, tmp_path, period):
        assert not read(tmp_path, self.counts(period)).warnings

    def test_a_population_that_is_the_sum_of_its_years_gets_a_warning(self, tmp_path):
        text = self.counts("2017-2019", population=3000)
        assert read(tmp_path, text).warned("only 3.3% die in a year")
        assert not read(tmp_path, text, kind="exposure").warnings


class TestPlaces:
    def test_the_total_of_a_country_is_the_country(self, tmp_path):
        text = table("country,area,age,deaths", "Peru,Total,0,1 Peru,Total,1,2 Chad,Total,0,3 Chad,Total,1,4")
        result = read(tmp_path, text, sex="female", period="2019")
        assert {key[1]: row.total for key, row in result.items()} == {"Peru": 3, "Chad": 7}

    @pytest.mark.parametrize(
        ("header", "cells", "given", "place"),
        [
            ("country", "France", {}, Place("France", None, "France")),
            ("place_code", "X1", {}, Place("X1", "X1")),
            ("country,place", "USA,Georgia", {}, Place("Georgia", None, "USA", "subnational")),
            ("place", "Lyon", {"country": "FRA"}, Place("Lyon", None, "FRA", "subnational")),
            ("place,place_code", "France,FRA", {"place": "Gaul"}, Place("Gaul")),
            ("place,place_code", "Japan,JMD", {"place": "Japan (JMD)"}, Place("Japan (JMD)", "JMD")),
            ("place,place_level", "'=1+1,aggregate", {}, Place("=1+1", level="aggregate")),
        ],
    )
    def test_places(self, tmp_path, header, cells, given, place):
        text = f"{header},age,deaths\n{cells},0,1\n{cells},1,2\n"
        assert read(tmp_path, text, sex="both", period="2019", **given).only("deaths").place == place

    def test_slips_of_spelling_do_not_split_a_place(self, tmp_path):
        assert read(tmp_path, PLAIN.replace("São Brás", "SÃO BRÁS.", 1)) == read(tmp_path, PLAIN)

    def test_a_stray_blank_key_is_not_filled_in(self, tmp_path):
        assert "line 4, column 'sex'" in refusal(tmp_path, PLAIN.replace("female,2019,5-9", ",2019,5-9"))

    @pytest.mark.parametrize("given", [{"sex": "male"}, {"period": "2020"}, {"place": "X"}])
    def test_options_may_not_contradict_the_file(self, tmp_path, given):
        assert "--where" in refusal(tmp_path, PLAIN + "Other,female,2019,0,1,1\n", **given)
