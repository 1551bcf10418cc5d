"""Models with a conserved total."""

SIS = "S' = g*I - b*S*I/1000; I' = b*S*I/1000 - g*I; b = 0.3, g = 0.1; S(0) = 999, I(0) = 1"
SIRS = """S' = w*R - b*S*I/N; I' = b*S*I/N - g*I; R' = g*I - w*R; N = S + I + R
b = 0.3, g = 0.1, w = 0.02; S(0) = 999, I(0) = 1, R(0) = 0"""
SEIRS = """S' = w*R - b*S*I/1000; E' = b*S*I/1000 - a*E; I' = a*E - g*I; R' = g*I - w*R
b = 0.3, g = 0.1, w = 0.02, a = 0.2; S(0) = 999, E(0) = 0, I(0) = 1, R(0) = 0"""
BIRTHS = """S' = mu*N - b*S*I/N - mu*S; I' = b*S*I/N - (g + mu)*I; R' = g*I - mu*R
b = 0.5, g = 0.2, mu = 4e-5, N = 1e6; S(0) = 999999, I(0) = 1, R(0) = 0"""
LEVINS = "P' = c*P*E - m*P; E' = m*P - c*P*E; c = 0.5, m = 0.2; P(0) = 0.1, E(0) = 0.9"
PATCHES = "A' = n*B - m*A; B' = m*A - n*B; m = 0.3, n = 0.1; A(0) = 100, B(0) = 20"
GAME = "x' = x*(fx-f); y' = y*(fy-f); fx = -x-3*y; fy = -2*y; f = x*fx+y*fy; x(0) = 0.5, y(0) = 0.5"
HAWK_DOVE = """h' = h*(fh - f); d' = d*(fd - f); fh = h*(V - C)/2 + d*V; fd = d*V/2; f = h*fh + d*fd
V = 2, C = 5; h(0) = 0.1, d(0) = 0.9"""
ROCK_PAPER = "x' = x*(y-z); y' = y*(z-x); z' = z*(x-y); x(0) = 0.5, y(0) = 0.3, z(0) = 0.2"
ENZYME = """S' = -a*S*E + b*C; E' = -a*S*E + (b + k)*C; C' = a*S*E - (b + k)*C; P' = k*C
a = 2, b = 1, k = 0.5; S(0) = 10, E(0) = 1, C(0) = 0, P(0) = 0"""
PLANKTON = """N' = (m*P - v*N*P/(k + N))/e; P' = v*N*P/(N + k) - m*P
v = 1, k = 2, m = 0.2, e = 0.3; N(0) = 4, P(0) = 0.3"""
CHEMOSTAT = """S' = D*(10 - S) - v*S*N/(k + S)/e; N' = v*S*N/(k + S) - D*N
D = 0.2, v = 1, k = 2, e = 0.3; S(0) = 9, N(0) = 0.3"""
