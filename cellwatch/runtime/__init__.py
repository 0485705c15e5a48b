"""What any process of ours needs: children, logging, and proof that it is alive."""
