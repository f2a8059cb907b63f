"""The text of a formula: the names and the calls in it, and stand-ins for parts of it."""

import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

_QUOTED = r""""[^"]*"|'[^']*'"""
#: A name in backticks or in `Q("...")`, any other quoted text, or a bare name with any attributes.
_NAME = re.compile(
    rf"`(?P<ticked>[^`]*)`|\bQ\(\s*(?P<quoted>{_QUOTED})\s*\)|{_QUOTED}|(?<![\w.])(?P<bare>[^\W\d][\w.]*)"
)
_CALLED_OR_KEYWORD = re.compile(r"\s*(\(|=(?!=))")


class Mention(NamedTuple):
    """A variable that the formula reads."""

    name: str
    start: int
    end: int


def _depths(text: str) -> list[int]:
    """The brackets that are open at each character. Quoted text counts as inside one."""
    masked = re.sub(rf"`[^`]*`|{_QUOTED}", lambda found: "(" + "_" * (len(found[0]) - 2) + ")", text)
    depths, depth = [], 0
    for character in masked:
        depth += character in "([{"
        depths.append(depth)
        depth -= character in ")]}"
    return depths


def split(text: str, separator: str) -> list[str]:
    """At the separators that lie outside all brackets."""
    cuts = [at for at, depth in enumerate(_depths(text)) if text[at] == separator and not depth]
    return [text[start + 1 : end] for start, end in zip([-1, *cuts], [*cuts, len(text)], strict=True)]


def mentions(text: str, columns: set[str]) -> Iterator[Mention]:
    """A dotted name is a column if the table has one of that name, and otherwise its first part is meant."""
    for found in _NAME.finditer(text):
        bare = found["bare"]
        if found["ticked"] or found["quoted"]:
            yield Mention(found["ticked"] or found["quoted"][1:-1], *found.span())
        elif bare:
            name = bare if bare in columns else bare.partition(".")[0]
            if name != bare or not _CALLED_OR_KEYWORD.match(text, found.end()):
                yield Mention(name, found.start(), found.start() + len(name))


def calls(text: str, function: str) -> list[range]:
    """Where the function is called, from its name to its closing bracket."""
    depths = _depths(text)
    spans = []
    for found in re.finditer(rf"(?<![\w.`]){function}\(", text):
        opening = found.end() - 1
        closings = (at for at in range(opening, len(text)) if text[at] == ")" and depths[at] == depths[opening])
        spans.append(range(found.start(), next(closings, len(text) - 1) + 1))
    return spans


@dataclass
class Rewritten:
    """A formula in which some parts are the names of columns that were worked out for it."""

    text: str
    #: Each such name, and what it stands for.
    stand_ins: dict[str, str] = field(default_factory=dict)

    def replace(self, start: int, end: int, shown: str) -> str:
        """Returns the name that now stands there."""
        # It depends on the text alone, so that it is the same for any table.
        name = f"_part{zlib.crc32(shown.encode())}_"
        self.stand_ins[name] = shown
        self.text = self.text[:start] + name + self.text[end:]
        return name

    def restored(self, term: str) -> str:
        """A later stand-in may hold an earlier one."""
        for name, part in reversed(self.stand_ins.items()):
            term = term.replace(name, part)
        return term


def is_named_reference(term: str) -> bool:
    """Whether a term is of the level that its factor names as the reference, as `C(x, contr.treatment(5))[5]:z` is."""
    factors = re.findall(r"(?:contr\.treatment|Treatment)\((?:\w+\s*=\s*)?([^()]+)\)\)\[(?:T\.)?([^\]]+)\]", term)
    return any(level.removesuffix(".0") == named.strip("'\"").removesuffix(".0") for named, level in factors)


def both_stages(formula: str) -> tuple[str, str | None]:
    """For "y ~ w + [x ~ z]": the formulas "y ~ w + x" and "y ~ w + z". One without instruments has no second."""
    left, *right = split(formula, "~")
    terms = split("~".join(right), "+")
    blocks = {
        at: found
        for at, term in enumerate(terms)
        if (found := re.fullmatch(r"\s*\[(.*~.*)\](\s*-[^~]*|\s*)", term, re.S))
    }
    if not blocks:
        return formula, None
    [(at, block), *others] = blocks.items()
    sides = split(block[1], "~")
    if others or len(sides) != 2 or not sides[0].strip():
        raise ValueError(
            f"the formula {formula!r} must have its instruments in one bracket, as in 'y ~ w + [a + b ~ z1 + z2]'"
        )
    if not sides[1].strip():
        raise ValueError(f"there are too few instruments: the formula {formula!r} has none")
    structural, reduced = (
        f"{left}~{'+'.join([*terms[:at], f' ({side}){block[2]}', *terms[at + 1 :]])}" for side in sides
    )
    return structural, reduced
