"""The published ways to part the Bell pairs into batches (DQC-QR, sections 6 and 9)."""
