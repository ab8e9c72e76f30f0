"""The Streamlit dashboard. Nothing here is public: link to its pages instead.

`plans` turns an address into a call on `mile_core.figures` and needs no Streamlit; `screens`
draws the pages.
"""
