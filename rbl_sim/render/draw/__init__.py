"""Drawing primitives: the camera, lines, text and colours."""
