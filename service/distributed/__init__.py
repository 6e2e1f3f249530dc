"""The `celery` executor and its workers.

Celery carries only a task's id to a worker. The task, its state and its result are in the
ledger, in Redis, which any API replica can read. A worker holds a task on a lease; the APIs
send again whatever has lost its worker or its message.
"""
