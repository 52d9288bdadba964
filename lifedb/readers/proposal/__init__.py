"""`--save-layout`: lifedb's best guess at a file's layout, written as a file that the user can correct."""
