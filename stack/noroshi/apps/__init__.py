"""Applications. They use only the public interface, as a user's service does."""
