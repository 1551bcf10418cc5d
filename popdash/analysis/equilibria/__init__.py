"""Equilibria, their stability, and the geometry of the phase plane.

`search` is the way in. It has `subsets` try each set of species against the `conditions`, by `linear` algebra or by
`multistart` searches with `newton`'s method, and then has `kinds` classify what was found.
In a closed population all of this stays within the totals that are `held`.
"""
