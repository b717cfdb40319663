"""802.11p on a Linux wireless card, outside the context of a BSS (OCB)."""
