"""Branches of equilibria over a parameter, and the points at which they change.

`bifurcations` is the way in. Over a `sweep` it follows each `curve` of equilibria into a `path`, finds the
`crossings` on it, and gathers them in a `diagram`. `words` says what each point means for the populations.
"""
