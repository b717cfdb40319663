"""`noroshi pki`: a private root, authority and tickets for a pilot, and a reader for any certificate."""
