"""Making checked MeshData from files and specimens."""
