"""The one list of models. The menu, the pages, the figures and `mile fit` all follow from it."""

# Each is a package of mile_core, with a `MODEL` in model.py and a `FORM` in form.py.
PACKAGES = ["dynamic_panel", "iv", "stationary_panel", "transformation"]
