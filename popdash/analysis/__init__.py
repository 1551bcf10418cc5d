"""What a run and its equations mean: verdict, equilibria, cycles, continuation, chaos and fits."""
