"""Parts of the page that tabs and dialogs are built from."""
