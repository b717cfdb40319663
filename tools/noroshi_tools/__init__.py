"""The command line. Only `noroshi_tools.scapy_layers` is a public interface."""
