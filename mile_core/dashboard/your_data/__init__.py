"""The page on which a visitor fits the models to a file of their own."""
