"""One method to a file, each giving an `engine.aggregate.Aggregate`. Private to the product."""
