"""The `celery` executor and its workers.

Celery carries only a task's id to a worker. The task, its state and its result are in the
task store, in Redis, which any API replica can read. A worker holds a task on a lease that it must
keep renewing. The APIs queue a task again if its lease runs out or its message is lost.
"""
