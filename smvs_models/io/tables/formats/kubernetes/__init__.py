"""The pods and nodes that ``kubectl get -o json`` lists, read by the scheduler's rules."""
