"""TOML text, read and written."""

import json
import re
import tomllib
from collections.abc import Mapping
from datetime import date
from typing import Any

from edge_sync.domain.errors import InputError

LINE_LENGTH = 110

_TEXT_OR_COMMENT = r'"(?:[^"\\\n]|\\.)*"' + r"|'[^'\n]*'|#.*"
# Three digits after the comma could be thousands, so they are left to be refused.
_DECIMAL_COMMA = re.compile(_TEXT_OR_COMMENT + r"|(=[ \t]*\d+),(?=\d\d?[ \t]*(?:[,}#]|$))", re.MULTILINE)
_TRUTH = re.compile(_TEXT_OR_COMMENT + r"|(=[ \t]*(?:true|false)\b)", re.IGNORECASE)
_HINTS = {
    "[\u201c\u201d\u2018\u2019]": 'Use straight quotes (").',
    r"=\s*\d+,\d{3}": "Write numbers without a thousands separator.",
    r"=\s*\d\d?:\d\d": 'Put a time in quotes: "06:30".',
    r"=\s*(?!true|false)[A-Za-z]": "Put text in quotes.",
    r"\{[^}]*$": "A { } table must stay on one line.",
}


def parse_toml(text: str, source: str) -> dict[str, Any]:
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            return tomllib.loads(_mended(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{source}: not valid TOML: {error}. {_hint(text, str(error))}".strip()) from error
    except (RecursionError, ValueError) as error:
        raise InputError(f"{source}: not valid TOML: a value is too long or nested too deeply.") from error


def _mended(text: str) -> str:
    """Slips that can mean only one thing: `3,5`, `True`, and a no-break space."""
    text = _DECIMAL_COMMA.sub(
        lambda found: found[1] + "." if found[1] else found[0], text.replace("\xa0", " ")
    )
    return _TRUTH.sub(lambda found: found[1].lower() if found[1] else found[0], text)


def _hint(text: str, message: str) -> str:
    """The line itself is not shown, since it may hold a secret."""
    if re.match(r"\W*\[network\]", text, re.IGNORECASE):
        return "This is a UTDF file: make a configuration from it with `edge-sync import-utdf`."
    number = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(number[1]) - 1][:1000] if number else ""
    return next((hint for pattern, hint in _HINTS.items() if re.search(pattern, line)), "")


def toml_key(key: object) -> str:
    return str(key) if re.fullmatch(r"[A-Za-z0-9_-]+", str(key)) else toml_value(str(key))


def toml_value(value: object) -> str:
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{toml_key(key)} = {toml_value(each)}" for key, each in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def toml_table(heading: str, table: Mapping[Any, object]) -> str:
    """A heading and one line for each key; a long list is wrapped."""
    lines = [heading] if heading else []
    for key, value in table.items():
        line = f"{toml_key(key)} = {toml_value(value)}"
        if len(line) > LINE_LENGTH and isinstance(value, list | tuple):
            line = "\n".join([f"{toml_key(key)} = [", *_wrapped([toml_value(each) for each in value]), "]"])
        lines.append(line)
    return "\n".join(lines) + "\n"


def _wrapped(items: list[str]) -> list[str]:
    per_line = max(1, (LINE_LENGTH - 4) // (max(map(len, items)) + 2))
    return [f"    {', '.join(items[at : at + per_line])}," for at in range(0, len(items), per_line)]
