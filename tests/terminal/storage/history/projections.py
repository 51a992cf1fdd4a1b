"""Projections for the tests. The writer's process imports them."""

from engine.events import Traded
from terminal.storage.history.projection import Projection


def write_sizes(db, batches):
    for batch in batches:
        for _, events in batch.entries:
            for event in events:
                if isinstance(event, Traded):
                    db.execute("INSERT INTO sizes (quantity) VALUES (?)", (event.quantity,))


SIZES = Projection("sizes", "CREATE TABLE sizes (quantity CHECK (quantity != 13))", write_sizes)
