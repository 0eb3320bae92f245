"""How modelling tools call the solver: AMPL's protocol, and a plug-in for Pyomo."""
