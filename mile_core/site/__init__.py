"""From an address to the chart that it asks for. Free of Streamlit."""
