"""The paper's simulation study and its figures."""
