"""The roadside proxy, which speaks for road users who have no radio."""
