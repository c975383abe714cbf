"""Break down the clearance that was lost at a run's closest approach by cause."""
