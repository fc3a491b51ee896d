"""What several test modules share: scenarios, reference answers and tools."""
