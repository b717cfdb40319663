"""The crossing assistant, which warns of vehicles on the crossing road."""
