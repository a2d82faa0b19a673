"""What a result says about itself, in Python and on the command line alike."""
