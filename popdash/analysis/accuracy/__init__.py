"""How far a run can be believed: reference runs, the verdict, fixes and convergence."""
