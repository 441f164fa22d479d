"""One method to a file, each giving an `engine.distributions.loss_distribution.Aggregate`. Private to the product."""
