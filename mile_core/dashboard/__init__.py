"""The Streamlit pages. Nothing here is public: link to the pages instead."""
