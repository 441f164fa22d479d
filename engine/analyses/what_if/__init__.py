"""How figures move with the inputs."""
