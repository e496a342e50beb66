"""What all imports share: columns, questions, the preview, storing, and the pages."""
