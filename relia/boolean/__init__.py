"""Boolean models: the formulas behind block diagrams and fault trees, and their exact evaluation."""
