"""Linux: radios, positions, files, the API and the daemon. Nothing here is a public interface."""
