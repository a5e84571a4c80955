"""The Open-PSA Model Exchange Format (MEF), in and out."""
