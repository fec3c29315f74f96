"""Our own files: atomic writes, labelled arrays and checkpoints."""
