"""Gives `gunicorn app:server` the settings that the `popdash` command uses."""

from popdash.web.server.serving import gunicorn_settings

globals().update(gunicorn_settings())
