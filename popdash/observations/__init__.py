"""Reads tables of counts as people really save them."""
