"""The paragraph that says what a call did, for a paper's methods."""

from collections.abc import Sequence
from typing import NamedTuple

from .._diagnostics import Diagnostic, Severity


class Description(NamedTuple):
    #: Each is true of this run. They need no capital and no full stop, and empty ones are left out.
    sentences: Sequence[str]
    #: The heading in `docs/methods.md` under which the rest stands.
    section: str


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:].removesuffix('.')}."


def as_paragraph(description: Description, diagnostics: Sequence[Diagnostic], version: str | None) -> str:
    codes = list(dict.fromkeys(each.code for each in diagnostics if each.severity != Severity.INFORMATION))
    software = f"fieldstrap {version}" if version else "an earlier release of fieldstrap"
    sentences = [
        *description.sentences,
        f"the software warned that its reading of the data or an assumption is in doubt ({', '.join(codes)})"
        * bool(codes),
        f'the analysis used {software}, whose manual gives the details under Methods, "{description.section}"',
    ]
    return " ".join(map(_sentence, filter(None, sentences)))
