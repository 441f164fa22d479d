"""How the methods compare on one risk, and what their errors are made of."""
