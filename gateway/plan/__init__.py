"""The drawdown order: its stages as a board takes them, where a board stands, and the dates ahead."""
