"""The flags that keep Chromium off the network and the GPU."""

QUIET = (
    "--disable-gpu --disable-quic --disable-background-networking --disable-component-update --disable-sync"
)
