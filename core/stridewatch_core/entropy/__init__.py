"""Sample entropy and its rolling form, control entropy."""
