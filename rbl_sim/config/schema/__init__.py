"""The blocks of keys in world and robot files, as pydantic models."""
