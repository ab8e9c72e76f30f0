"""One module for each thing that the `mile` command does."""
