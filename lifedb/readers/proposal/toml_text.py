"""Lines of TOML with comments, which no library for writing TOML places as a reader needs them."""

import json
import re
from collections.abc import Mapping, Sequence

TomlValue = str | int | Sequence[str] | Sequence[int]

_LONGEST_COMMENT = 110


def literal(value: TomlValue) -> str:
    """JSON's strings, whole numbers and arrays are TOML's too, but for one control character."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def setting(name: str, value: TomlValue, remark: str = "") -> str:
    key = name if re.fullmatch("[a-z_]+", name) else literal(name)
    return with_remark(f"{key} = {literal(value)}", remark)


def inline_table(fields: Mapping[str, TomlValue]) -> str:
    return "{ " + ", ".join(setting(name, value) for name, value in fields.items()) + " },"


def with_remark(line: str, remark: str) -> str:
    return f"{line}  {comment(remark)}" if remark else line


def comment(text: str) -> str:
    """A file's own text goes into comments, and must not be able to end one."""
    one_line = "".join(letter if letter.isprintable() else " " for letter in text)
    return f"# {one_line[:_LONGEST_COMMENT].rstrip()}"


def switched_off(line: str) -> str:
    """A line that the user may complete, and then take the # from."""
    return f"# {line}"
