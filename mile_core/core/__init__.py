"""What the models share: input checks, result types and the protocol that views rely on."""
