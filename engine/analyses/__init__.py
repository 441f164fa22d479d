"""What is computed from a risk or from all of them, with a folder for each analysis."""
