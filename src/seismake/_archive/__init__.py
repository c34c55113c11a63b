"""The records of a campaign: their index, their sensors' epochs, and the manifests and batches that jobs read."""
