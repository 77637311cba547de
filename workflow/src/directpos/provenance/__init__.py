"""What made each result: digests, the archive and its verification."""
