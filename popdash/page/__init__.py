"""The page without Dash: its state and link, what each tab works out, and the budgets for that work."""
