"""The register map as Python, and the programming sequences that every engine shares."""
