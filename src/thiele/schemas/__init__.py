"""JSON Schemas of the YAML files, for editors.

A schema accepts every file that Thiele does. Any file may be one half of an `extends`, so no field is
required, and any may be null.
"""
