"""Link speeds: measuring the roads that a vehicle drives, and sharing the records."""
