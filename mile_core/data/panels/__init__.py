"""From a Table to a panel: its layout, its periods, the grid of units × periods and the window."""
