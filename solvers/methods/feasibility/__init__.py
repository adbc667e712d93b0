"""Fitting the mandatory jobs under the maximum loads, or proving that they clash."""
