"""An address in, a chart out: settings, budgets, the cache, lessons and handouts. No Streamlit."""
