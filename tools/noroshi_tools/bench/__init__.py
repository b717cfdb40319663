"""`noroshi bench`: what a frame costs, beside FlexStack and bare ECDSA in the same run."""
