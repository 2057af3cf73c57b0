"""The command line: a class for each command, in modules by subject, on top of `api/`.

Start with `main.py`, which lists the commands. All these modules are loaded to parse the arguments.
So that --help is instant, they reach the interface through `verifier`, which loads each name when
it is first used, or import it in `run`.
"""
