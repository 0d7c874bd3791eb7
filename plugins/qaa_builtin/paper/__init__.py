"""The simulations and experiments of Koch, Pardo and Nieman."""
