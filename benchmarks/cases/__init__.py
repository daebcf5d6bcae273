"""What `make bench` measures. Each module has its CASES."""
