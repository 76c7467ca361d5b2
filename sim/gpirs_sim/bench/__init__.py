"""The model's speed, beside the references and beside what this CPU can do."""
