"""What the workers of a stage yield, and the work that they may put off."""

from collections import deque
from collections.abc import Callable, Iterator

from ionowatch.run.cluster.wire.envelopes import Bundle, Envelope

Output = tuple[str, Envelope | Bundle]  # with the kind of topic that it is for

# Work that no live value waits for, oldest first. It must be done before the worker is saved or takes a part.
Chores = deque[Callable[[], Iterator[Output]]]
