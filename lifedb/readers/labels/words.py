"""The words of headers and labels, in the form that `words_only` gives them.

English, Spanish, Portuguese, French and German are covered well. Italian, Dutch, the Scandinavian languages,
Polish and Russian have the commonest words. The user explains any other with --label.
"""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=8192)
def plain(text: str) -> str:
    """Lower case, without accents or spare spaces. Punctuation stays."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", re.sub("[\u2010-\u2015\u2212]", "-", text))
        text = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf"))
    return " ".join(text.replace("\0", "").casefold().split())


@lru_cache(maxsize=8192)
def words_only(text: str) -> str:
    """The words alone: `Año_de  Registro:` is `ano de registro`."""
    return " ".join(re.findall(r"[^\W_]+", plain(text)))


def squeeze(text: str) -> str:
    """`LocID`, `Loc Id` and `loc_id` are all `locid`."""
    return words_only(text).replace(" ", "")


def phrases(text: str) -> frozenset[str]:
    return frozenset(" ".join(part.split()) for part in text.split(","))


def _meanings(**lists: str) -> dict[str, str]:
    return {phrase: meaning for meaning, text in lists.items() for phrase in phrases(text)}


# For each role, its headers from the most telling to the least. The best one in a table gets the role.
KEY_HEADERS = {
    "age": """age group, age groups, age grp, age band, age range, age interval, grupo de edad,
        grupos de edad, grupo edad, grupo etario, grupedad, faixa etaria, grupo de idade, groupe d age,
        groupe d ages, classe d age, tranche d age, altersgruppe, altersgruppen, age, ages, edad, edades, idade,
        idades, alter, altersjahr, altersjahre, lebensalter, vollendetes alter, age class, exact age, start age,
        age at death, age at time of death, age start, age from, agegrpstart, age name, x, eta, classe di eta,
        leeftijd, alder, wiek, возраст""",
    "sex": """sex, sexo, sexe, geschlecht, gender, genero, genre, sexes, sex name, sex label, sex code, sesso,
        geslacht, kon, køn, kjønn, płec, пол""",
    "period": """period, periodo, periode, zeitraum, year, ano, anio, annee, jahr, time period, calendar year,
        year of death, year of occurrence, ano de ocurrencia, ano de defuncion, ano de la defuncion, ano do obito,
        annee de deces, sterbejahr, berichtsjahr, year of registration, ano de registro,
        financial year, fiscal year, ref date, yr, time, zeit, years, anos, annees, stichtag, date,
        fecha, datum, reference period, reference date, anno, seleziona periodo, jaar, perioden, ar, rok, год""",
    "first_year": "first year, year1, start year, year from, from year",
    "last_year": "last year, year2, end year, year to, to year",
    "place": """place, place name, lugar, lieu, ort, local, location, location name, area name, municipality,
        municipio, commune, gemeinde, county, district, distrito, kreis, city, ciudad, cidade, ville, stadt,
        local authority, health board, council area, area, departamento, departement, province, provincia, provincias,
        state, estado, entidad, entidad federativa, unidade da federacao, uf, bundesland, canton, jurisdiccion,
        comunidad autonoma, comunidades y ciudades autonomas, region, regiao, gebiet, territory, geography, geo,
        popname, entity, geopolitical entity, region subregion country or area, reference area, territorio, comune,
        regione, gemeente, kommun, kommune, территория, регион""",
    "place_code": """place code, area code, location code, geo code, geography code, region code, cve geo,
        codigo de lugar""",
    "country": "country, country name, country or area, pais, pays, land, staat, nation",
    "country_code": "country code, iso3, iso3 code, iso code, iso, iso2, iso2 code",
    "place_level": "place level",
    "cause": """cause, causes, cause of death, cause name, causa, causas, causa de muerte, causa de defuncion,
        causa de morte, causa do obito, cause de deces, todesursache, todesursachen, ursache, cause code, icd,
        icd10, icd 10, cie10, cie 10, cid10, cid 10""",
    "measure": """indicator, indicador, indicateur, indikator, measure, measure name, funciones, function,
        funcion, variable, element, statistic, characteristics, variavel, demographic component""",
}
KEY_RANKS = {
    "".join(header.split()): (role, rank)
    for role, headers in KEY_HEADERS.items()
    for rank, header in enumerate(headers.split(","))
}
AGE_WORDS = phrases(
    """age, ages, edad, edades, idade, idades, etaria, etario, alter, altersgruppen, altersjahre, eta, leeftijd,
    alder, возраст"""
)
_SEX_NOUNS = phrases("sex, sexo, sexe, sesso, gender, geschlecht")

MEASURES = _meanings(
    deaths="""deaths, death, death count, defunciones, defuncion, muertes, fallecidos, fallecimientos, decesos,
        obitos, obito, mortes, deces, morts, sterbefalle, sterbefaelle, gestorbene, todesfalle, todesfaelle,
        morti, decessi, overledenen, sterfgevallen, doda, døde, zgony, умерших, умершие""",
    population="""population, populations, pop, pops, popn, poblacion, populacao, bevolkerung, bevoelkerung,
        einwohner, habitantes, habitants, residents, bevolkerungsstand, popestimate, popest, popolazione, bevolking,
        folkmangd, befolkning, folkemengde, folketal, ludnosc, население, населения""",
    exposure="""exposure, exposures, exposure to risk, person years, personyears, pyears, exposicion, exposicao,
        exposition, anos persona, personas ano, pessoas ano, personnes annees, personenjahre""",
    mx="""mx, nmx, mxn, m x, n mx, death rate, death rates, mortality rate, mortality rates, tasa de mortalidad,
        tasas de mortalidad, taxa de mortalidade, taux de mortalite, sterberate, sterbeziffer""",
    qx="""qx, nqx, qxn, q x, n qx, probability of dying, probability of death, death probability, riesgo de muerte,
        probabilidad de muerte, probabilidad de morir, probabilidade de morte, probabilidades de morte,
        quotient de mortalite, quotients de mortalite, probabilite de deces, sterbewahrscheinlichkeit""",
    lx="""lx, lxn, l x, survivors, number surviving, number of lives,
        supervivientes, sobrevivientes, sobreviventes, survivants, survivantes,
        uberlebende, ueberlebende""",
    ax="ax, nax, axn, a x, n ax, promedio de anos vividos el ultimo ano de vida",
    ex="""ex, exn, e x, life expectancy, expectation of life, esperanza de vida, expectativa de vida,
        esperanca de vida, esperance de vie, lebenserwartung""",
    births="""births, live births, livebirths, nacimientos, nacidos vivos, nascimentos, nascidos vivos, naissances,
        naissances vivantes, geburten, lebendgeborene""",
    prevalence="prevalence, prevalences, prevalencia, pravalenz, praevalenz, prevalenza",
    respondents="respondents, encuestados, entrevistados, repondants, befragte",
    derived="""dx, ndx, dxn, d x, n dx, nlx, n lx, tx, txn, t x, px, npx, p x, sx, sxn, s x, person years above,
        person years lived, survival ratio, defunciones teoricas, poblacion estacionaria, tiempo por vivir,
        crude rate, probability of surviving,
        uberlebenswahrscheinlichkeit""",
)
COUNTS = ("deaths", "population", "exposure", "births")
AGELESS = ("births", "deaths")  # the counts that may come as totals, without ages
SURVEY = ("prevalence", "respondents")
# Measures that are read apart from the others, since they have ages of their own or none: each with its group.
READ_APART = {"births": "births", **dict.fromkeys(SURVEY, "prevalence")}
VALUE_HEADERS = phrases(
    """value, values, obs value, val, count, counts, number, numeric, n, valor, valeur, wert, anzahl, cuenta,
    cantidad, casos, nombre, numero, effectif, frequency, frecuencia"""
)
# Words that may stand beside a measure without changing what it is.
FILLERS = VALUE_HEADERS | phrases(
    """of, de, des, der, do, da, du, d, the, in, en, at, no, num, nb, nr, x, all, causes, mid, year, midyear, mean,
    average, media, moyenne, mittlere, central, estimate, estimates, estimated, estimada, resident, residente,
    registered, registradas, observed, size, persons, people, personas, pessoas, personnes, personen, years, sex,
    sexo, sexe, age, specific"""
)
# Words that make it something else.
QUALIFIERS = phrases(
    """lower, upper, low, high, min, max, ci, se, sd, error, percent, pct, share, ratio, rate, tasa, taxa, taux,
    density, densidad, change, growth, flag, code, id, standard, standardised, standardized, adjusted, expected,
    fitted, orig, source, note, notes, type, group, name, status, unit, log, cause, place, date, infant, month"""
)
# Words in the header of a column whose numbers are no counts, and follow from the others or only identify rows.
BY_PRODUCTS = QUALIFIERS | phrases(
    """cod, codigo, codes, codice, cve, fips, index, unnamed, row, order, sort, rank, key, level, width, span, interval,
    footnote, footnotes, flags, symbol, symbols, decimals, version, margin, variance, var, deviation, limit, bound,
    median, mediana, proportion, percentage, porcentaje, prozent, rates, tasas, taxas, ratios, razon, razao,
    probability, logit, ln, scalar, vector, coordinate, uom, dguid, terminated, start, end, midpoint"""
)
# What may stand alone in a row of units under the headers.
UNITS = phrases(
    """no, number, numbers, count, rate, rates, ratio, probability, year, years, persons, people, percent, anzahl,
    ziffer, jahre, personen, nombre, annees, personnes, taux, numero, anos, personas, pessoas, tasa, taxa, aantal,
    antal"""
)

SEX_WORDS = _meanings(
    female="""female, females, fem, woman, women, girls, mujer, mujeres, femenino, femenina, mulher, mulheres,
        feminino, feminina, femme, femmes, feminin, weiblich, frau, frauen, femmine, donne, vrouw,
        vrouwen, kvinnor, kvinner, kvinder, kobiety, женщины""",
    male="""male, males, men, boys, hombre, hombres, varon, varones, masculino, masculina, masc, homem,
        homens, homme, hommes, masculin, mannlich, maennlich, manner, maenner, maschi, uomini, mannen, menn, mænd,
        mezczyzni, мужчины""",
    both="""both, both sexes, bothsexes, btsx, all sexes, all persons, sexes combined, ambos, ambos sexos,
        ambos os sexos, ambos los sexos, les deux sexes, deux sexes, beide geschlechter, unisex""",
)
TOTALS = phrases(
    """total, tot, totals, totales, totais, totaux, subtotal, grand total, total general, total geral, all, sum, suma,
    soma, summe, todos, todas, tous, toutes, ensemble, insgesamt, gesamt, zusammen, all ages, todas las edades,
    todas as idades, tous ages, tous les ages, alle altersgruppen, all causes, all cause, todas las causas,
    todas as causas, toutes causes, alle todesursachen, alle ursachen, total nacional, all years, all races,
    all origins, total all ages, total all causes, all causes of death, totale, totaal, totalt, i alt, ogołem, всего,
    итого"""
)
UNKNOWNS = phrases(
    """unknown, unk, not stated, ns, unspecified, not specified, not known, not reported, undetermined,
    indeterminate, no especificado, no especificada, sin especificar, no indicado, no consta, desconocido,
    desconocida, ignorado, ignorada, ignorados, ign, se ignora, indeterminado, sin dato, sin datos,
    nao informado, nao informada, nao declarada, desconhecido, desconhecida, inconnu, inconnue, non precise,
    non declare, indetermine, unbekannt, ohne angabe, no indication, not indicated, not given, sans indication,
    keine angabe, non indicato, non indicata, onbekend, okand, ukjent, uoppgitt, nieznany, неизвестно, не указан"""
)


_STATISTIC = re.compile(
    r"\b(?:(?:median|mean|average) age|edad (?:media|mediana|promedio)|idade (?:media|mediana)|age (?:moyen|median)"
    r"|durchschnittsalter|medianalter|eta media|sex ratio|dependency ratio)\b"
)


def is_total(text: str) -> bool:
    """`Total`, also with the noun: `Total - gender`, `Alter - Total`."""
    return words_only(text) in TOTALS or _without_noun(text) in ("total", "totale", "insgesamt")


def is_unknown(text: str) -> bool:
    """`Not stated`, also with the noun: `Idade ignorada`, `unknown sex`."""
    return _without_noun(text) in UNKNOWNS


def is_statistic(text: str) -> bool:
    """A figure that follows from the ages, and may stand in a row or a column beside them: `Median age`."""
    return bool(_STATISTIC.search(words_only(text)))


def _without_noun(text: str) -> str:
    return " ".join(word for word in words_only(text).split() if word not in AGE_WORDS and word not in _SEX_NOUNS)
