"""The Dash app: page state and its link form, layout, and one module for each tab."""
