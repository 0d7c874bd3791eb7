"""Components, their options, and the registry that finds them."""
