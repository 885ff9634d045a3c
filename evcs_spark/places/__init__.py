"""The planner's own small files: stations, candidate sites, areas, priorities and demand."""
