"""`noroshi hwsim`: real daemons on the kernel's virtual radios, on this machine or in a QEMU guest."""
