"""The public classes and `init_case`. Import them from `terrainwind`: these modules are private."""
