"""The panels of a picture: world views, sensor views, the clearance plot and the status bar."""
