"""The season report and the runner's page, each as one HTML file that needs nothing else."""
