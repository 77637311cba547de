"""`directpos check`: what a file holds, and the mistakes that give a plausible wrong track."""
