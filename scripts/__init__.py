"""Programs that make parts of the project: fitted weights, figures and pages."""
