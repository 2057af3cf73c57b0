"""LaTeX words that begin with an escape of TOML and Python: \\nu is a line break and a u."""

import re

from verifier.expressions.latex import GREEK

_ESCAPES = {"\b": "b", "\f": "f", "\n": "n", "\r": "r", "\t": "t"}
_WORDS = """
    nabla natural ncong ne nearrow neg negthinspace neq newline nexists ngeq ngtr ni nicefrac nleq
    nless nmid noindent nolimits nonumber norm not notag notin nparallel nsim nu nwarrow
    rVert rangle rbrace rbrack rceil real ref rfloor rho right rightarrow rm root rparen rule rvert
    tag tan tanh tau tbinom tensor text textbf textit textrm textstyle tfrac therefore theta
    thickspace thinspace tilde times tiny to top tr triangle triangleq tt
"""
_WORD = rf"(?:[bef][A-Za-z]+|{'|'.join(_WORDS.split())})(?![A-Za-z])"
_AS_TYPED = re.compile(rf"\\\\|\\(?={_WORD})")


def with_backslashes_kept(toml_string: str) -> str:
    """A string in double quotes as TOML has to spell it for its LaTeX words to stay whole."""
    return _AS_TYPED.sub(lambda _: "\\\\", toml_string)


def swallowed_words(formula: str) -> dict[int, str]:
    """The LaTeX words that the control characters of a formula may have begun, by position."""
    starts = re.finditer("([\b\f\n\r\t])([A-Za-z]+)", formula)
    words = {found.start(): _ESCAPES[found[1]] + found[2] for found in starts}
    return {start: "\\" + word for start, word in words.items() if re.fullmatch(_WORD, word)}


def latex_cure(word: str) -> str:
    if word[1:] in GREEK.values():
        return f"LaTeX is not read; write {word[1:]} for {word}"
    return f"LaTeX is not read; in place of {word} write a plain formula, such as a*b/c"
