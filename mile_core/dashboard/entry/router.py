"""Streamlit's main script. It is alone here because its folder goes on `sys.path`."""

# A new worker process imports the main script too.
if __name__ == "__main__":
    from mile_core.dashboard.navigation import run_site

    run_site()
