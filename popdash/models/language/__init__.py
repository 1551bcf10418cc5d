"""Equation text: its tokens, grammar and parser, and the expression trees they give."""
