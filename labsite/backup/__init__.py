"""The whole lab in one ZIP file, which either database takes. docs/backup.md gives its format."""
