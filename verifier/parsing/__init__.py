"""From the bytes of a case file to formulas, with errors that name file, key and cause.

`files.py` decodes the TOML, and `tokens.py` and `parser.py` read a formula. Grids, operators and
complex fields are written out, so that the engines see real equations. Start with `objects.py`.
What is refused gets its cure from `mending.py`, `toml_slips.py`, `unknown_keys.py` and
`unknown_names.py`. They only word errors, and never change how a file is read.
"""
