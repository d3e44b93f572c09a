"""Writes a set of files into a folder, all of them or none, and harms no file of the user's."""

from thiele.output_folder.listing import MANIFEST
from thiele.output_folder.portable_names import folder_names, relative_path
from thiele.output_folder.swap import replacing

__all__ = ["MANIFEST", "folder_names", "relative_path", "replacing"]
