"""The page without Dash: its state, its link, and the library of models and lessons."""
