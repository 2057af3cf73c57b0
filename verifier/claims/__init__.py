"""The registry, and one module for each kind of claim.

These modules are loaded to read a file, so a check imports what needs FLINT or mpmath inside its
function. Only the worker pays for that, and only for the kinds that it is asked about.
"""
