"""WSGI entry point: `gunicorn app:server`."""

from popdash.web.server.app import create_app
from popdash.web.server.warmup import warm_up

app = warm_up(create_app())
server = app.server
