"""The closed loop, with its manager, implementation, observation and robustness tests."""
