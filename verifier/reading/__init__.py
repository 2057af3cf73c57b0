"""From text to a validated case: the parser, case files and the catalogue."""
