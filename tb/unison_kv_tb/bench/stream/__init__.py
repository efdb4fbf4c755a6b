"""What surrounds unison_stream: its three streams, a memory and a DMA engine."""
