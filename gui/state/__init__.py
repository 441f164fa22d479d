"""What the window works on: the open study, its results, and the jobs that compute them."""
