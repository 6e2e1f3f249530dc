"""The parts of /v1/size, which /v1/rank shares. Start at `order.py`."""
