"""Arguments, progress and printing. Commands import the library when they run, to keep `--help` quick."""
