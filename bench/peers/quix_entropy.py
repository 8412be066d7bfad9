"""A windowed count for each symbol in Quix Streams, and each window's plain entropy.

Arguments: BROKERS STATE_FOLDER TOPIC EVENTS. Prints the CPU time and the entropies as JSON.
"""

import json
import math
import os
import sys
import time
import uuid
from collections import defaultdict

from quixstreams import Application

brokers, state_folder, topic, events = sys.argv[1:]
app = Application(
    broker_address=brokers,
    consumer_group=f"{topic}-quix-{uuid.uuid4()}",
    auto_offset_reset="earliest",
    state_dir=state_folder,
    commit_interval=30,
    loglevel="ERROR",
)
source = app.topic(topic, timestamp_extractor=lambda event, *_: event["time"])

events_by_window = defaultdict(int)
count_log_count_by_window = defaultdict(float)
events_left = int(events)


def add(final_count):
    """Sums in memory, which spares this peer a second topic and store."""
    global events_left
    window, count = final_count["start"], final_count["value"]
    events_by_window[window] += count
    count_log_count_by_window[window] += count * math.log2(count)
    events_left -= count
    if events_left == 0:
        entropies = [
            math.log2(total) - count_log_count_by_window[start] / total
            for start, total in sorted(events_by_window.items())
        ]
        cpu_seconds = time.process_time() - started
        print(
            json.dumps({"cpuSeconds": cpu_seconds, "entropies": entropies}), flush=True
        )
        os._exit(0)


# The topic is keyed by the symbol, which spares this peer a repartition of every event.
counts = app.dataframe(source).tumbling_window(60_000).count()
counts.final(closing_strategy="partition").update(add)
started = time.process_time()
app.run()
