"""Link speeds, shared from vehicle to vehicle."""
