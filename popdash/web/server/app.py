"""`create_app`: the Dash app and its callbacks."""

from functools import partial
from pathlib import Path

from dash import ClientsideFunction, Dash, Input, Output

from popdash.page.library import Library
from popdash.page.settings import Settings
from popdash.web.layout import layout
from popdash.web.requests import CHANNELS, answer
from popdash.web.server.delivery import install_delivery, plotly_script
from popdash.web.server.guards import install_guards

_INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title><link rel="icon" href="PREFIXassets/icon.svg">{%css%}</head>
<body>
<noscript>popdash draws its figures with JavaScript. Please allow it for this page.</noscript>
{%app_entry%}{%config%}{%scripts%}{%renderer%}
</body>
</html>"""


def _assets_folder() -> Path:
    """Inside the package when installed from a wheel, beside it in a checkout."""
    packaged = Path(__file__).parents[1] / "assets"
    return packaged if packaged.is_dir() else Path(__file__).parents[3] / "assets"


def create_app(settings: Settings | None = None) -> Dash:
    library = Library.load(settings or Settings.from_environment())
    prefix = library.settings.prefix
    app = Dash(
        __name__,
        title="popdash",
        update_title=None,
        assets_folder=str(_assets_folder()),
        index_string=_INDEX.replace("PREFIX", prefix),
        routes_pathname_prefix="/",
        requests_pathname_prefix=prefix,
        external_scripts=[plotly_script(prefix)],
        health_endpoint="healthz",
        shared_storage=None,
        enable_mcp=False,
    )
    app.layout = layout(library)
    for channel in CHANNELS:
        request, reply = f"{channel}-request", f"{channel}-reply"
        respond = app.callback(Output(reply, "data"), Input(request, "data"), prevent_initial_call=True)
        respond(partial(answer, library=library))
        app.clientside_callback(
            ClientsideFunction("popdash", "receive"), Input(reply, "data"), prevent_initial_call=True
        )
    install_guards(app)
    install_delivery(app, prefix)
    return app
