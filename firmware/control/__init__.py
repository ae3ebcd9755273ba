"""Decisions: pure steps from readings and elapsed time to outputs. Nothing here touches hardware."""
