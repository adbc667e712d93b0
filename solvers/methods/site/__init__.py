"""The methods for instances with base loads, curves, negative costs or flexible jobs."""
