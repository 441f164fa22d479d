"""What every part uses: frozen tables, parameters, figures and their checks, and progress."""
