"""The variational equations, solved along a finished orbit."""
