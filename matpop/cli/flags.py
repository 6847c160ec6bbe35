"""The library's messages, with their keyword arguments written as the options that set them."""

import ast
import re
import shlex

from matpop.io.tables.sheet import column_letters

_KEYWORDS = (
    "where|columns|sheet|cells|header|sex|encoding|decimal|births|female_fraction|first_survival|census|step|"
    "time_unit|method|width|since|until|share_left|dead|newborn|breeding|vanished|empty|by"
)
_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_ARGUMENT = re.compile(
    rf"(?<![\w-])({_KEYWORDS})=(?:(\{{(?:{_QUOTED}|[^{{}}])*\}}|\[(?:{_QUOTED}|[, ])*\]|{_QUOTED}|"
    r"\d+(?:\.\d+)?(?:e-?\d+)?)|(?=[\s,.;]|$))"
)
_PHRASES = {
    ", or pass cycle=True to repeat them": "",
    "give the breaks between stages": "give the sizes between stages with --breaks",
    "need replicates": "need --replicates",
    "model.replace(births='first row')": "--births first-row",
    "births='first row'": "--births first-row",
    "measures.available()": "matpop measures --list",
    "(see MatrixModel.from_parts)": "(see --births)",
}


def in_flags(message: str) -> str:
    for phrase, replacement in _PHRASES.items():
        message = message.replace(phrase, replacement)
    return _ARGUMENT.sub(_option, message)


def _option(found: re.Match[str]) -> str:
    flag = "--column" if found[1] == "columns" else "--" + found[1].replace("_", "-")
    if found[2] is None:
        return flag
    try:
        value = ast.literal_eval(found[2])
    except (ValueError, SyntaxError):  # It holds a word for the user to fill in.
        value = dict(re.findall(r"'([^']*)': '?([^',}]*)", found[2]))
    if isinstance(value, list):
        value = ",".join(value)
    if not isinstance(value, dict):
        return f"{flag} {shlex.quote(str(value))}"
    pairs = [f"{column_letters(key) if isinstance(key, int) else key}={each}" for key, each in value.items()]
    return " ".join(f"{flag} {shlex.quote(pair)}" for pair in pairs) or flag
