"""One transformation for each feature. Each takes the data of an instance, and returns new data."""
