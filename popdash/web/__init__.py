"""The Dash app. It lays out and renders what `popdash.page` works out, with one module for each tab."""
