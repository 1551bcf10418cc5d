"""`create_app`: the Dash app and its callbacks."""

from functools import partial
from pathlib import Path
from string import Template

from dash import ClientsideFunction, Dash, Input, Output

from popdash.page.library import Library
from popdash.page.settings import Settings
from popdash.web.layout import layout
from popdash.web.requests import CHANNELS, answer
from popdash.web.server.delivery import install_delivery, plotly_script
from popdash.web.server.guards import install_guards
from popdash.web.server.modules import Modules

_INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title><link rel="icon" href="${prefix}assets/icon.svg">{%css%}</head>
<body>
<noscript>popdash draws its figures with JavaScript. Please allow it for this page.</noscript>
<p class="old-browser">This browser is too old for popdash, so parts of the page will fail.
Update it, or use iOS or Safari 15.4, Chrome or Edge 109, Firefox 121, or anything later.</p>
{%app_entry%}{%config%}{%scripts%}${modules}{%renderer%}
</body>
</html>"""


def _assets_folder() -> Path:
    """Inside the package when installed from a wheel, beside it in a checkout."""
    packaged = Path(__file__).parents[1] / "assets"
    return packaged if packaged.is_dir() else Path(__file__).parents[3] / "assets"


def create_app(settings: Settings | None = None) -> Dash:
    library = Library.load(settings or Settings.from_environment())
    prefix = library.settings.prefix
    assets = _assets_folder()
    modules = Modules.read(assets)
    app = Dash(
        __name__,
        title="popdash",
        update_title=None,
        assets_folder=str(assets),
        assets_ignore=r"\.js$",  # Dash would load them as plain scripts
        index_string=Template(_INDEX).substitute(prefix=prefix, modules=modules.tags(prefix)),
        routes_pathname_prefix="/",
        requests_pathname_prefix=prefix,
        external_scripts=[plotly_script(prefix)],
        health_endpoint="healthz",
        shared_storage=None,
        enable_mcp=False,
    )
    # assets/main.js starts the renderer, once our components exist.
    app.renderer = ""
    app.layout = layout(library)
    for channel in CHANNELS:
        request, reply = f"{channel}-request", f"{channel}-reply"
        respond = app.callback(Output(reply, "data"), Input(request, "data"), prevent_initial_call=True)
        respond(partial(answer, library=library))
        app.clientside_callback(ClientsideFunction("popdash", channel), Input(reply, "data"), prevent_initial_call=True)
    install_guards(app)
    install_delivery(app, prefix, modules)
    return app
