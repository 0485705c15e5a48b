"""`cellwatch train`: seeded training of the published methods' models."""
