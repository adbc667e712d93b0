"""The methods that state the whole problem in Pyomo."""
