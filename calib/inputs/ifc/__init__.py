"""A building model in IFC -> the text of an ordinary target file. Only `elements` needs IfcOpenShell."""
