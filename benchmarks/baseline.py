"""The baseline: the same three figures as a plain Dash app would draw them."""

import numpy as np
import plotly.graph_objects as go
from dash import Dash, Input, Output, dcc, html
from scipy.integrate import solve_ivp

SLIDERS = {"alpha": (1, 2), "beta": (0.01, 0.1), "gamma": (1, 2), "delta": (0.02, 0.1)}
GRAPHS = ("series", "phase", "stability")

# The region does not depend on the sliders, so it is computed once.
AXIS = np.linspace(-4, 4, 200)
Z = AXIS + 1j * AXIS[:, None]
GROWTH = np.abs(1 + Z + Z**2 / 2 + Z**3 / 6 + Z**4 / 24)

app = Dash(__name__)
server = app.server
sliders = [
    dcc.Slider(0, high, high / 200, value=value, id=name, marks=None, updatemode="drag")
    for name, (value, high) in SLIDERS.items()
]
graphs = [dcc.Graph(id=name, style={"height": 300, "width": "100%" if name == "series" else "50%"}) for name in GRAPHS]
app.layout = html.Div(
    [
        html.Div(sliders, style={"width": 340}),
        html.Div(graphs, style={"flex": 1, "display": "flex", "flexWrap": "wrap"}),
    ],
    style={"display": "flex"},
)


@app.callback([Output(name, "figure") for name in GRAPHS], [Input(name, "value") for name in SLIDERS])
def redraw(alpha: float, beta: float, gamma: float, delta: float) -> list[go.Figure]:
    def rates(t: float, state: list[float]) -> list[float]:
        x, y = state
        return [alpha * x - beta * x * y, delta * x * y - gamma * y]

    solution = solve_ivp(rates, (0, 15), [20, 20], rtol=1e-6, atol=1e-9, dense_output=True)
    t = np.linspace(0, 15, 1001)
    prey, predators = solution.sol(t)
    x, y = solution.y[:, :-1]
    jacobians = np.array([[alpha - beta * y, -beta * x], [delta * y, delta * x - gamma]]).transpose(2, 0, 1)
    modes = (np.diff(solution.t)[:, None] * np.linalg.eigvals(jacobians)).ravel()

    series = go.Figure([go.Scatter(x=t, y=prey, name="Prey"), go.Scatter(x=t, y=predators, name="Predators")])
    phase = go.Figure(
        [go.Scatter(x=prey, y=predators, name="Orbit"), go.Scatter(x=prey[:1], y=predators[:1], name="Start")]
    )
    region = go.Contour(x=AXIS, y=AXIS, z=GROWTH, contours={"start": 1, "end": 1}, showscale=False)
    stability = go.Figure([region, go.Scatter(x=modes.real, y=modes.imag, mode="markers")])
    series.update_layout(xaxis_title="Time", yaxis_title="Population")
    phase.update_layout(xaxis_title="Prey", yaxis_title="Predators")
    stability.update_layout(xaxis_title="Re", yaxis_title="Im", yaxis_scaleanchor="x")
    return [series, phase, stability]
