"""What a run may claim: the checks on its values, its verdict, and those in words."""
