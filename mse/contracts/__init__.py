"""What a model and a procedure must provide, and the random streams that they are handed."""
