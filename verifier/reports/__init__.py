"""Results for people to read. Nothing here decides a claim.

Start with `terminal.py` for what `verifier check` prints, or with `documents.py` for HTML, Markdown
and LaTeX. `figures.py` says what a picture shows, and `drawing.py` draws it. `toml.py` writes case
files.
"""
