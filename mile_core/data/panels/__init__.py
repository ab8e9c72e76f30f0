"""From a Table to a balanced panel: periods, long and wide layouts, and the window."""
