"""What `make bench` measures. suite.py arranges the cases."""
