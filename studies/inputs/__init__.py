"""What users give us: scenario files, data files and arguments."""
