"""Conservation laws: finding fluxes and multipliers, refuting, and searching for densities."""
