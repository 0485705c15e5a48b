"""`cellwatch train`: seeded training of the methods' models."""
