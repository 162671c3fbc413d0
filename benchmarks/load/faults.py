"""Kills each service in turn while it is at work, and starts it again as a supervisor would."""

import threading
import time

from .processes import Service
from .stack import Stack
from .traffic import Traffic

RESTART_DELAY_S = 0.2
# Returns when a matching client is inside a transaction, or after about half a second.
UNTIL_BUSY = """
    DO $$ BEGIN FOR i IN 1..200 LOOP
        PERFORM pg_stat_clear_snapshot();
        EXIT WHEN EXISTS (SELECT FROM pg_stat_activity
            WHERE state = 'idle in transaction' AND application_name LIKE '{}');
        PERFORM pg_sleep(0.002);
    END LOOP; END $$"""


def inflict(
    stack: Stack, victims: list[Service], kills: int, traffic: Traffic, stop: threading.Event
) -> int:
    """Returns how many kills fell while uploads were still arriving."""
    gap_s = (traffic.ends_at - traffic.begins_at) / (kills + 1)
    for done in range(kills):
        if stop.wait(max(0, traffic.begins_at + (done + 0.5) * gap_s - time.time())):
            return done
        victim = victims[done % len(victims)]
        stack.sql(UNTIL_BUSY.format("%" if victim is stack.postgres else victim.name))
        if time.time() > traffic.ends_at or not victim.is_running():
            return done
        victim.kill()
        time.sleep(RESTART_DELAY_S)
        victim.start()
    return kills
