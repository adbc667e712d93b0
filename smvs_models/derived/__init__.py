"""What follows from an instance's numbers: flips, common steps and equivalent problems."""
