"""Random streams and correlated noise, which all sensors share."""
