"""What every layer of the core runs on: timers, clocks, the outbox and the shared context."""
