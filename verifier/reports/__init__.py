"""Results for people to read. Nothing here decides a claim.

Start with `terminal.py` for what `verifier check` prints, or with `documents.py` for HTML, Markdown
and LaTeX. `contents.py` says what a document holds, and `typesetting.py` sets its formulas.
`figures.py` says what a picture shows; `drawing.py` draws it as a file, and `svg.py` for a page.
`toml.py` writes case files.
"""
