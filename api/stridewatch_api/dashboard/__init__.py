"""The pages that a coach sees. They use only the public routes."""
