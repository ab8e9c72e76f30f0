"""What the model's page shows of the dynamic panel."""
