"""How much work the page may spend on each part of an answer.

Seconds are those of the computing thread, not of the clock on the wall. The parts add up to more than a whole
request may take, because few requests need much of more than one. Whichever limit comes first holds.
"""

# The longest that one visitor may keep a thread from the rest of a class.
REQUEST_SECONDS = 2.0
REQUEST_BYTES = 72e6  # of stored steps: a few such requests still fit in a small container

# Explore and Data. The run and its check come first, and together leave time to draw them.
RUN_SECONDS = 0.7
VERDICT_SECONDS = 0.6
TRUTH_SECONDS = 0.3  # only for a wrong run that stopped early, which has left most of its own time
# These wait until a drag ends.
EQUILIBRIA_SECONDS = 0.5
SENTENCE_SECONDS = 0.4
FIX_SECONDS = 0.6
# There may be several of each of these, and all are drawn during a drag.
PIN_SECONDS = 0.15
PIN_STEPS = 200_000
ORBIT_SECONDS = 0.03
ORBIT_STEPS = 5000

# Accuracy. Every method is run beside one reference, which is much tighter and so gets more.
REFERENCE_SECONDS = 0.7
REFERENCE_STEPS = 400_000
METHOD_SECONDS = 0.12
METHOD_STEPS = 200_000

# Bifurcation. The dots come last, since having less time only thins them out.
DIAGRAM_SECONDS = 1.2
EXPONENT_SECONDS = 0.3
EXPONENT_STEPS = 150_000  # a quarter of what the library takes, which about doubles the uncertainty
DOTS_SECONDS = 0.9

# Long work is a chain of requests. Each begins no new work after this long, so that progress shows and Stop answers.
MAP_PIECE_SECONDS = 0.5
FIT_PIECE_SECONDS = 0.3
# One attempt may begin at the very end of a piece, and still has to end within the request.
FIT_ATTEMPT_SECONDS = 1.5
FIT_REFINEMENT_SECONDS = 1.2  # leaves time for the band around the best fit

GOALS_SECONDS = 0.5  # a lesson's task is checked on top of whichever tab is open
EXPORT_SECONDS = 0.9  # leaves over half of the request for checking the run
STIFFNESS_STEPS = 10_000  # enough to see whether an exported script needs a stiff solver
