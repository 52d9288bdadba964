"""XTbML, the format of the Society of Actuaries' mortality tables."""

import re
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from lifedb.readers.archives import Input
from lifedb.readers.cells.sheet import Row, Sheet
from lifedb.readers.context import Context
from lifedb.readers.convention import Convention
from lifedb.readers.labels.headers import parse_header

MAX_XML_BYTES = 1 << 25
_ABOUT_DEATH = re.compile(r"mortality|life table|cso|cet", re.IGNORECASE)


def xtbml_sheet(item: Input, context: Context) -> Sheet:
    """The table by age alone. Its name says the sex and the period, unless the user does."""
    root = _parse(item, context)
    name, content = _text(root, ".//TableName"), _text(root, ".//ContentType")
    if content and (not _ABOUT_DEATH.search(content) or "improvement" in content.lower()):
        raise context.unusable(f"its rates are not of death, but of {content!r}", "Load a mortality table.")
    tables = root.findall("Table")
    by_age = [t for t in tables if [_text(axis, "AxisName").lower() for axis in t.iter("AxisDef")] == ["age"]]
    if not by_age:
        problem = "it has no table by age alone, and lifedb keeps no rates by duration or by year of birth"
        raise context.unusable(problem, "Load an ultimate or an aggregate table.")
    if len(by_age) < len(tables):
        context.warn("The select table, by age and duration, was passed over. Only the ultimate one is stored.")
    if any(_text(table, ".//ScalingFactor").strip("0.") for table in by_age):
        raise context.refusal("its values are scaled", "Save it with a ScalingFactor of 0.")
    rows: list[Row] = [["table", "age", "qx"]]
    for number, table in enumerate(by_age, 1):
        rows += [[str(number), value.get("t", ""), value.text or ""] for value in table.iter("Y")]
    said = [parse_header(text) for text in (name, _text(root, ".//TableDescription"))]
    nation = _text(by_age[0], ".//Nation")
    defaults = {
        "place": nation if nation and content == "Population Mortality" else name[:200],
        "sex": next((f.sex for f in said if f.sex), None),
        "period": next((f.period for f in said if f.period), None),
    }
    convention = Convention(
        name="SOA XTbML",
        roles={"table": "other"},
        defaults={role: label for role, label in defaults.items() if label},
        decimal=".",
    )
    return Sheet(rows, list(range(len(rows))), convention=convention)


def _parse(item: Input, context: Context) -> Element:
    if item.size > MAX_XML_BYTES:
        raise context.refusal(f"it holds more than {MAX_XML_BYTES:,} bytes of XML", "Load one table at a time.")
    try:
        root: Element = ElementTree.fromstring(item.head(item.size))
    except DefusedXmlException:
        raise context.refusal("the XML declares entities, which are not expanded", "Remove its DOCTYPE.") from None
    except (ParseError, ValueError, LookupError) as error:
        raise context.refusal(f"the XML is damaged ({error})", "Download it again.") from None
    return root


def _text(element: Element, path: str) -> str:
    return " ".join((element.findtext(path) or "").split())
