"""Result tables as tools write them: read one, select its tests, write it back with more."""
