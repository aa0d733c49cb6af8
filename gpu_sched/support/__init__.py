"""What every part may need: files, signals, long loops and versions."""
