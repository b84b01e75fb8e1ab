"""What the workers of a stage yield."""

from ionowatch.run.cluster.wire.envelopes import Bundle, Envelope

Output = tuple[str, Envelope | Bundle | None]  # with the kind of topic that it is for

LATER: Output = "", None  # what follows is not urgent, so what came before is sent first
