"""Built-in parameter strategies."""
