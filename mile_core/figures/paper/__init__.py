"""The numbered results of Moreira (2009), each with a simulation that could prove it wrong."""
