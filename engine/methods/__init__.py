"""One method to a file, each giving an `engine.methods.aggregate.Aggregate`. Private to the product."""
