"""The command line: a module for each command, on top of the Python interface.

These modules are all loaded to parse the arguments. So that --help is instant, they reach the
interface through `verifier`, which loads each name when it is first used, or import it in `run`.
"""
