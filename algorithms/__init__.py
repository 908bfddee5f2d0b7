"""The Processing provider. Parameter and output names are a supported interface."""
