"""What `noroshi pki` accepts. The command line reads these without importing the cryptography."""

MAX_STATIONS = 10_000  # stations added at once
MAX_TICKETS = 1000  # tickets for one station at once
MAX_TICKETS_AT_ONCE = 200_000  # tickets for all stations together
MAX_DAYS = 2500  # days that a ticket lasts
MAX_NAME = 64  # octets
YEARS = range(2020, 2100)  # in which tickets may start
TICKET_CURVES = ("nist-p256", "brainpool-p256", "brainpool-p384")
